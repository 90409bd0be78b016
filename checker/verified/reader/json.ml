(* JSON as RFC 8259 has it, but for numbers that are no counts, and the ways to take a value apart. *)

type t = Null | Bool of bool | Count of Z.t | Text of string | Array of t list | Object of (string * t) list

exception Malformed of string

let fail (format : ('a, unit, string, 'b) format4) : 'a = Printf.ksprintf (fun why -> raise (Malformed why)) format
let is_digit (c : char) : bool = '0' <= c && c <= '9'
let are_distinct (items : 'a list) : bool = List.compare_lengths (List.sort_uniq compare items) items = 0

let parse (text : string) : t =
  let at = ref (if String.starts_with ~prefix:"\xef\xbb\xbf" text then 3 else 0) in
  let peek () = if !at < String.length text then text.[!at] else '\000' in
  let expected what = fail "expected %s at byte %d of JSON in UTF-8" what !at in
  let take c = peek () = c && (incr at; true) in
  let skip test = while test (peek ()) do incr at done in
  let spaces () = skip (function ' ' | '\t' | '\n' | '\r' -> true | _ -> false) in
  let word spelling = String.iter (fun c -> if not (take c) then expected spelling) spelling in
  let unit () =
    let digit () = match String.index_opt "0123456789abcdef" (Char.lowercase_ascii (peek ())) with
      | Some value -> incr at; value
      | None -> expected "a hexadecimal digit" in
    List.fold_left (fun sum () -> (16 * sum) + digit ()) 0 [ (); (); (); () ] in
  let escaped () =
    match String.index_opt "\"\\/bfnrt" (peek ()) with
    | Some index -> incr at; Char.code "\"\\/\b\012\n\r\t".[index]
    | None ->
        word "u";
        let first = unit () in
        if first lsr 11 <> 0x1b then first else (
          word "\\u";
          let second = unit () in
          if first lsr 10 <> 0x36 || second lsr 10 <> 0x37 then expected "a surrogate pair";
          0x10000 + ((first land 0x3ff) lsl 10) + (second land 0x3ff)) in
  let string () =
    word "\"";
    let read = Buffer.create 8 in
    while not (take '"') do
      if peek () < ' ' then expected "the end of a string"
      else if take '\\' then Buffer.add_utf_8_uchar read (Uchar.of_int (escaped ()))
      else (Buffer.add_char read (peek ()); incr at)
    done;
    Buffer.contents read in
  let items closing item =
    let rec more read =
      let read = item () :: read in
      spaces ();
      if take ',' then more read else if take closing then List.rev read else expected "a comma or a closing bracket" in
    spaces ();
    if take closing then [] else more [] in
  let rec value () =
    spaces ();
    match peek () with
    | 'n' -> word "null"; Null
    | 't' -> word "true"; Bool true
    | 'f' -> word "false"; Bool false
    | '"' -> Text (string ())
    | '[' -> incr at; Array (items ']' value)
    | '{' ->
        incr at;
        let members = items '}' (fun () -> spaces (); let key = string () in spaces (); word ":"; (key, value ())) in
        if are_distinct (List.rev_map fst members) then Object members else fail "an object has a key twice"
    | '0' -> incr at; Count Z.zero
    | '1' .. '9' -> let pos = !at in skip is_digit; Count (Z.of_substring_base 10 text ~pos ~len:(!at - pos))
    | _ -> expected "a value" in
  let whole = value () in
  spaces ();
  if !at < String.length text then expected "the end" else whole

let bool : t -> bool = function Bool b -> b | _ -> fail "expected true or false"
let count : t -> Z.t = function Count n -> n | _ -> fail "expected an index or a count"
let text : t -> string = function Text s -> s | _ -> fail "expected a string"
let list (item : t -> 'a) : t -> 'a list = function
  | Array items -> List.rev (List.rev_map item items)
  | _ -> fail "expected an array"
let nullable (item : t -> 'a) : t -> 'a option = function Null -> None | value -> Some (item value)

(* A name with its value, which is [Null] if the name stands alone. *)
let choice : t -> string * t = function
  | Text name -> (name, Null)
  | Object [ only ] -> only
  | _ -> fail "expected a name, or an object with one key"

(* The fields of an object, or of an array that lists them in this order. Those in [defaults] may be left out. *)
let fields ?(defaults : (string * t) list = []) (names : string list) (value : t) : string -> t =
  let members = match value with
    | Object members -> members
    | Array items when List.compare_lengths items names <= 0 -> List.mapi (fun i item -> (List.nth names i, item)) items
    | _ -> fail "expected an object with the fields %s" (String.concat ", " names) in
  List.iter (fun (key, _) -> if not (List.mem key names) then fail "unknown field %S" key) members;
  fun name -> try List.assoc name (members @ defaults) with Not_found -> fail "the field %S is missing" name

let empty (names : string list) : (string * t) list = List.map (fun name -> (name, Array [])) names
