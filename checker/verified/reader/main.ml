(* The command. *)

let usage : string = "Usage: rankcert-verified CERT... [--claim NAME] [--problem FILE]\n\
  Checks certificates, folders of *.cert.json files or - (standard input) with the function that is proved sound in Coq.\n\
  Exit status: 0 all are accepted; 1 a wrong proof, another claim or another problem; 2 bad usage, or no certificate."

let claims : string list = [ "terminates"; "runs-for-ever"; "leaves"; "has-function"; "has-no-function"; "bounded" ]

exception Rejected of string

let read (path : string) : Json.t =
  let source = if path = "-" then stdin else open_in_bin path and text = Buffer.create 4096 in
  Fun.protect ~finally:(fun () -> close_in source) (fun () ->
      try while true do Buffer.add_channel text source 65536 done with End_of_file -> ());
  Json.parse (Buffer.contents text)

let rec spelled : Json.t -> string = function
  | Text name -> name
  | Count n -> Z.to_string n
  | Array items -> "[" ^ String.concat ", " (List.map spelled items) ^ "]"
  | Object members -> String.concat " " (List.map (fun (name, value) -> String.trim (name ^ " " ^ spelled value)) members)
  | Null | Bool _ -> ""

let check (wanted : string option) (bound : Statement.problem option) (path : string) : unit =
  let at = Json.fields [ "format"; "version"; "problem"; "claim"; "proof" ] (read path) in
  let version = Statement.version "rankcert-certificate" at and problem = Statement.problem (at "problem") in
  if version < problem.version then Json.fail "the problem needs version %d" problem.version;
  let claim = Statement.claim ~version (at "claim") and proof = Proof.steps ~version (at "proof") in
  let require holds why = if not holds then raise (Rejected why) in
  require (Verified.check problem.meaning claim proof) "the proof does not show the claim; rankcert-check says at which step";
  Option.iter (fun name -> require (name = fst (Json.choice (at "claim"))) ("the claim is not " ^ name)) wanted;
  Option.iter (fun given -> require (given = problem) "the certificate is about another problem") bound;
  Printf.printf "%s: accepted. Claim: %s\n" (String.escaped path) (spelled (at "claim"))

(* The worst so far. *)
let status : int ref = ref 0

let attempt (path : string) (work : string -> 'a) : 'a option =
  let failed code word why =
    Printf.eprintf "%s: %s: %s\n" (String.escaped path) word why;
    status := max !status code;
    None in
  try Some (work path) with
  | Rejected why -> failed 1 "rejected" why
  | Json.Malformed why | Sys_error why -> failed 2 "error" why
  | Stack_overflow -> failed 2 "error" "the file is too large for the stack; raise its limit with ulimit -s"
  | Out_of_memory -> failed 2 "error" "the file is too large for the memory"

let expand (path : string) : string list =
  if path = "-" || not (Sys.is_directory path) then [ path ] else
    let is_certificate name = String.ends_with ~suffix:".cert.json" (String.lowercase_ascii name) in
    match List.sort compare (List.filter is_certificate (Array.to_list (Sys.readdir path))) with
    | [] -> Json.fail "the folder holds no *.cert.json file"
    | names -> List.map (Filename.concat path) names

let () =
  let wanted = ref None and problem = ref None and paths = ref [] in
  let add path = paths := path :: !paths in
  Arg.parse
    [ ("--claim", Symbol (claims, fun name -> wanted := Some name), " Accept only this claim");
      ("--problem", String (fun path -> problem := Some path), "FILE Accept only certificates about this problem");
      ("-", Unit (fun () -> add "-"), "");
      ("--", Rest add, "") ]
    add usage;
  if !paths = [] then (prerr_endline usage; exit 2);
  let bound = Option.bind !problem (fun path -> attempt path (fun path -> Statement.problem (read path))) in
  if !status = 0 then
    List.iter (fun argument ->
        Option.iter (List.iter (fun path -> ignore (attempt path (check !wanted bound)))) (attempt argument expand))
      (List.rev !paths);
  exit !status
