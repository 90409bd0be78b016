(* Reads the steps of a proof. A mistake here can refuse a good certificate, but cannot let a false claim through. *)

open Json
open Statement
module V = Verified

let pair (first : t -> 'a) (second : t -> 'b) : t -> 'a * 'b = function
  | Array [ a; b ] -> (first a, second b)
  | _ -> fail "expected a pair"

(* An object with two fields. *)
let both (a : string) (first : t -> 'a) (b : string) (second : t -> 'b) (value : t) : 'a * 'b =
  let at = fields [ a; b ] value in
  (first (at a), second (at b))

let rec evidence (value : t) : V.evidence =
  let at = fields ~defaults:(empty [ "split" ]) [ "split"; "combine" ] value in
  List.fold_right (fun (on, below) rest -> V.Split (on, below, rest))
    (list (both "on" form "below" evidence) (at "split")) (Combine (list (pair count number) (at "combine")))

let division (value : t) : V.division =
  let listed, targets = both "locations" (list (both "location" count "cases" (list (list row)))) "targets" (list (nullable count)) value in
  { listed; targets }

let factor (value : t) : V.factor =
  match choice value with
  | "left", k -> LeftIs (number k)
  | "right", k -> RightIs (number k)
  | other, _ -> fail "unknown factor %S" other

let rec hops (value : t) : V.hops =
  let optional = [ "next"; "temporaries"; "factors"; "call" ] in
  let take (rest : V.hops) (at : string -> t) : V.hops =
    Take ({ taken = count (at "transition"); next_values = list form (at "next"); temporary_values = list form (at "temporaries");
            factors = list factor (at "factors") }, hops (at "call"), rest) in
  List.fold_left take Arrive (List.rev (list (fields ~defaults:(empty optional) ("transition" :: optional)) value))

let path (value : t) : V.path =
  let at = fields [ "hops"; "piece"; "parameters" ] value in
  { way = hops (at "hops"); into = count (at "piece"); parameter_values = list form (at "parameters") }

let rec move (value : t) : V.move =
  match choice value with
  | "go", onward -> Go (path onward)
  | "branch", data ->
      let at = fields [ "on"; "holds"; "fails" ] data in
      Branch (row (at "on"), move (at "holds"), move (at "fails"))
  | other, _ -> fail "unknown move %S" other

let piece (value : t) : V.piece =
  let at = fields ~defaults:(empty [ "quotients" ]) [ "location"; "parameters"; "rows"; "quotients"; "move" ] value in
  { place = count (at "location"); parameter_count = narrow (count (at "parameters")); condition = list row (at "rows");
    quotients = list (both "of" form "by" number) (at "quotients"); onward = move (at "move") }

let rule (value : t) : V.rule =
  match choice value with
  | "trim", places -> Trim (list count places)
  | "drop", id -> Drop (count id)
  | "chain", id -> Chain (count id)
  | "weaken", data -> let ids, rows = both "transitions" (list count) "rows" (list row) data in Weaken (ids, rows)
  | "split", data -> let id, on = both "transition" count "on" row data in SplitOn (id, on)
  | "invariant", data -> Invariant (division data)
  | "summary", data -> Summary (division data)
  | "lasting", data ->
      let at = fields [ "layers"; "rows"; "uses" ] data in
      Lasting { layers = list (list count) (at "layers"); facts = list row (at "rows"); uses = list (pair count count) (at "uses") }
  | "rank", data ->
      let at = fields ~defaults:(empty [ "rates" ]) [ "functions"; "falls"; "rates" ] data in
      Rank { functions = list (both "location" count "phases" (list form)) (at "functions"); falls = list count (at "falls");
             rates = list number (at "rates") }
  | "eventual", data ->
      let at = fields [ "location"; "rank"; "increasing"; "threshold" ] data in
      Eventual { head = count (at "location"); rho = form (at "rank"); increasing = list form (at "increasing");
                 threshold = number (at "threshold") }
  | "recurrent-set", data ->
      let at = fields [ "start"; "stem"; "pieces" ] data in
      RecurrentSet { first_state = list number (at "start"); stem = path (at "stem"); pieces = list piece (at "pieces") }
  | "no-function", data ->
      let at = fields [ "member"; "point"; "rays" ] data in
      NoFunction { member = form (at "member"); point = form (at "point"); rays = list form (at "rays") }
  | "countdown", data ->
      let at = fields [ "transition"; "phases"; "fuel" ] data in
      Countdown { removed = count (at "transition"); nested = list form (at "phases"); fuel = form (at "fuel") }
  | "next-bound", Null -> NextBound
  | other, _ -> fail "unknown rule %S" other

let least_version : V.rule -> int = function
  | Countdown _ | NextBound -> 3
  | Summary _ | Lasting _ | Rank { rates = _ :: _; _ } -> 2
  | _ -> 1

let steps ~(version : int) : t -> V.proof =
  list (fun value ->
      let at = fields ~defaults:(empty [ "evidence" ]) [ "rule"; "evidence" ] value in
      let rule = rule (at "rule") in
      if version < least_version rule then fail "a rule needs version %d" (least_version rule);
      (rule, list evidence (at "evidence")))
