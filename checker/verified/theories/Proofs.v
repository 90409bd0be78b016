(** * The proof in a certificate, as data

    The theorem holds for any value of these types, so nothing here has to be believed. *)

From Coq Require Import List QArith.
From Rankcert Require Import Spec.

(** A [Split] has the evidence for [on <= -1], and then that for [on >= 0]. *)
Inductive evidence := Split (on : form) (below rest : evidence) | Combine (multipliers : list (nat * Q)).

Record division := { listed : list (nat * list (list row)); targets : list (option nat) }.
Record lasting := { layers : list (list nat); facts : list row; uses : list (nat * nat) }.
Record ranking := { functions : list (nat * list form); falls : list nat; rates : list Q }.
Record eventual := { head : nat; rho : form; increasing : list form; threshold : Q }.
Record countdown := { removed : nat; nested : list form; fuel : form }.

Inductive factor := LeftIs (number : Q) | RightIs (number : Q).
Record hop := { taken : nat; next_values : list form; temporary_values : list form; factors : list factor }.
(** A list of hops, each with the hops of its call. *)
Inductive hops := Arrive | Take (first : hop) (inner rest : hops).
Record path := { way : hops; into : nat; parameter_values : list form }.
Inductive move := Go (onward : path) | Branch (on : row) (if_holds if_fails : move).
Record piece := { place : nat; parameter_count : nat; condition : list row; quotients : list (form * Q); onward : move }.
Record recurrent_set := { first_state : list Q; stem : path; pieces : list piece }.

Record obstruction := { member : form; point : form; rays : list form }.

Inductive rule :=
| Trim (places : list nat)
| Drop (id : nat)
| Weaken (ids : list nat) (new_rows : list row)
| Chain (id : nat)
| SplitOn (id : nat) (on : row)
| Invariant (data : division)
| Summary (data : division)
| Lasting (data : lasting)
| Rank (data : ranking)
| Eventual (data : eventual)
| RecurrentSet (data : recurrent_set)
| NoFunction (data : obstruction)
| Countdown (data : countdown)
| NextBound.

Definition proof := list (rule * list evidence).
