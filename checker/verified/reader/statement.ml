(* Reads what a certificate states: its problem and its claim. The theorem is about what this file gives. *)

open Json
module V = Verified

let digits (spelled : string) : Z.t =
  if spelled <> "" && String.for_all is_digit spelled then Z.of_string_base 10 spelled else fail "%S is not a number" spelled

let without_first (s : string) : string = String.sub s 1 (String.length s - 1)

let number (value : t) : V.q =
  let signed s = if String.starts_with ~prefix:"-" s then Z.neg (digits (without_first s)) else digits s in
  let q = match String.split_on_char '/' (text value) with
    | [ whole ] -> Q.of_bigint (signed whole)
    | [ above; below ] when Z.sign (digits below) > 0 -> Q.make (signed above) (digits below)
    | _ -> fail "%S is not a number" (text value) in
  { qnum = Q.num q; qden = Q.den q }

let narrow (n : Z.t) : Z.t = if Z.numbits n <= 32 then n else fail "%s is not below 2^32" (Z.to_string n)

(* [None] is the constant. *)
let key (spelled : string) : V.var option =
  let index s = narrow (digits (without_first s)) and starts prefix = String.starts_with ~prefix spelled in
  if spelled = "1" then None
  else if starts "t" then Some (Temp (index spelled))
  else if not (starts "x") then fail "unknown key %S in a form" spelled
  else if String.ends_with ~suffix:"'" spelled then Some (Next (index (String.sub spelled 0 (String.length spelled - 1))))
  else Some (Now (index spelled))

(* The terms are in ascending order and without zeros, so equal forms are read alike. *)
let form : t -> V.form = function
  | Object members ->
      let all = List.sort compare (List.rev_map (fun (spelled, k) -> (key spelled, number k)) members) in
      if not (are_distinct (List.rev_map fst all)) then fail "a form has a key twice";
      { terms = List.filter_map (function Some v, (k : V.q) when Z.sign k.qnum <> 0 -> Some (v, k) | _ -> None) all;
        constant = Option.value (List.assoc_opt None all) ~default:{ qnum = Z.zero; qden = Z.one } }
  | _ -> fail "expected a form"

let row (value : t) : V.row =
  match choice value with
  | ">=", f -> { side = form f; sign = Weak }
  | ">", f -> { side = form f; sign = Strict }
  | "=", f -> { side = form f; sign = Equal }
  | other, _ -> fail "unknown relation %S" other

let product (value : t) : V.product =
  let at = fields [ "result"; "left"; "right" ] value in
  { result = form (at "result"); left_factor = form (at "left"); right_factor = form (at "right") }

let call (value : t) : V.call =
  let at = fields [ "procedure"; "arguments"; "results" ] value in
  { callee = count (at "procedure"); arguments = list form (at "arguments"); answers = list form (at "results") }

let size (items : 'a list) : Z.t = Z.of_int (List.length items)

(* With its line, and the names of its temporaries. *)
let transition (value : t) : V.transition * (Z.t option * string list) =
  let defaults = [ ("line", Null); ("approximate", Bool false); ("return", Null) ] @ empty [ "temporaries"; "products" ] in
  let at = fields ~defaults [ "from"; "to"; "line"; "writes"; "temporaries"; "rows"; "products"; "approximate"; "return" ] value in
  let temporaries = list text (at "temporaries") in
  ( { from = count (at "from"); to0 = count (at "to"); writes = list count (at "writes"); temporaries = size temporaries;
      rows = list row (at "rows"); products = list product (at "products"); approximate = bool (at "approximate");
      returns = nullable call (at "return") },
    (nullable (fun line -> narrow (count line)) (at "line"), temporaries) )

(* With its name. *)
let procedure (value : t) : V.procedure * string =
  let at = fields [ "name"; "entry"; "exit"; "parameters"; "results" ] value in
  ( { entry = count (at "entry"); exit = count (at "exit"); parameters = list count (at "parameters"); results = list count (at "results") },
    text (at "name") )

let version (format : string) (at : string -> t) : int =
  if text (at "format") <> format then fail "the format is not %s" format;
  match Z.to_string (count (at "version")) with
  | "1" -> 1
  | "2" -> 2
  | "3" when format = "rankcert-certificate" -> 3
  | other -> fail "unknown version %s of %s" other format

(* Only --problem looks at the labels. *)
type problem = { meaning : V.problem; version : int; labels : string list list * (Z.t option * string list) list }

let problem (value : t) : problem =
  let names = [ "format"; "version"; "domain"; "variables"; "locations"; "start"; "transitions"; "procedures" ] in
  let at = fields ~defaults:(empty [ "procedures" ]) names value in
  let version = version "rankcert-problem" at in
  let integer = match choice (at "domain") with "integer", Null -> true | "rational", Null -> false | _ -> fail "unknown domain" in
  let variables = list text (at "variables") and locations = list text (at "locations") in
  let transitions, lines = List.split (list transition (at "transitions")) in
  let procedures, called = List.split (list procedure (at "procedures")) in
  if not (are_distinct variables && are_distinct locations) then fail "a variable or a location is named twice";
  if procedures <> [] && version < 2 then fail "procedures need version 2";
  let meaning : V.problem =
    { integer; variables = size variables; locations = size locations; start = count (at "start"); transitions; procedures } in
  if not (V.is_well_formed meaning) then fail "the problem has an index out of range or out of order, or a return that does not fit";
  { meaning; version; labels = ([ variables; locations; called ], lines) }

let function_class (value : t) : V.class0 =
  match choice value with
  | "linear", Null -> Linear
  | "affine", Null -> Affine
  | "eventual-linear", Null -> EventualLinear
  | "eventual-linear-relaxed", Null -> EventualLinearRelaxed
  | "eventual-affine", Null -> EventualAffine
  | "multiphase", depth -> Multiphase (count depth)
  | other, _ -> fail "unknown class %S" other

let bound (value : t) : V.bound =
  let at = fields [ "counted"; "starts"; "forms"; "base" ] value in
  let base = narrow (count (at "base")) in
  if Z.sign base = 0 then fail "a base is at least 1";
  { counted = list count (at "counted"); starts = list count (at "starts"); limits = list form (at "forms"); base }

let claim ~(version : int) (value : t) : V.claim =
  match choice value with
  | "terminates", Null -> Terminates
  | "runs-for-ever", Null -> RunsForEver
  | "leaves", places -> Leaves (list count places)
  | "has-function", name -> HasFunction (function_class name)
  | "has-no-function", name -> HasNoFunction (function_class name)
  | "bounded", bounds -> if version < 3 then fail "a bound needs version 3" else Bounded (list bound bounds)
  | other, _ -> fail "unknown claim %S" other
