(** * What a certificate claims

    Problems, their runs, the claims, and what it means for a checker to be sound. This file mentions no rule, and
    follows the sections "Problems" and "Claims" of docs/certificate.md. *)

From Coq Require Import List PeanoNat QArith Qround.
Import ListNotations.

(** ** Problems *)

Inductive var := Now (index : nat) | Next (index : nat) | Temp (index : nat).
Record form := { terms : list (var * Q); constant : Q }.
(** The form is [>= 0], [> 0] or [= 0]. *)
Inductive comparison := Weak | Strict | Equal.
Record row := { side : form; sign : comparison }.
Record product := { result : form; left_factor : form; right_factor : form }.
Record call := { callee : nat; arguments : list form; answers : list form }.
Record transition := {
  from : nat; to : nat; writes : list nat; temporaries : nat;
  rows : list row; products : list product; approximate : bool; returns : option call }.
Record procedure := { entry : nat; exit : nat; parameters : list nat; results : list nat }.
(** Variables and locations are numbered, and the problem says how many there are. *)
Record problem := {
  integer : bool; variables : nat; locations : nat; start : nat;
  transitions : list transition; procedures : list procedure }.

(** ** Runs *)

Definition state := nat -> Q.

Definition valuation (x x' t : state) (v : var) : Q :=
  match v with Now i => x i | Next i => x' i | Temp i => t i end.

Fixpoint sum (list : list (var * Q)) (env : var -> Q) : Q :=
  match list with [] => 0 | (v, k) :: rest => k * env v + sum rest env end.

Definition value (f : form) (env : var -> Q) : Q := sum (terms f) env + constant f.

Definition holds (env : var -> Q) (r : row) : Prop :=
  match sign r with
  | Weak => 0 <= value (side r) env
  | Strict => 0 < value (side r) env
  | Equal => value (side r) env == 0
  end.

Definition in_domain (P : problem) (q : Q) : Prop := integer P = true -> exists z, q == inject_Z z.
Definition is_state (P : problem) (x : state) : Prop := forall i, in_domain P (x i).
Definition changes_only (written : list nat) (x x' : state) : Prop := forall i, ~ In i written -> x' i == x i.

(** Finitely many steps from one location and state to another. *)
Inductive walk (step : transition -> state -> state -> Prop) : nat -> state -> nat -> state -> Prop :=
| stay l x : walk step l x l x
| go tr x y l z : step tr x y -> walk step (to tr) y l z -> walk step (from tr) x l z.

Definition has_values (x : state) (indices : list nat) (forms : list form) (env : var -> Q) : Prop :=
  Forall2 (fun i f => x i == value f env) indices forms.

(** Some call of the procedure starts with these arguments, ends with these results, and leads to no entry. *)
Definition is_call (P : problem) (step : transition -> state -> state -> Prop) (c : call) (env : var -> Q) : Prop :=
  exists p x y, nth_error (procedures P) (callee c) = Some p /\ is_state P x /\
    has_values x (parameters p) (arguments c) env /\ has_values y (results p) (answers c) env /\
    walk (fun tr a b => step tr a b /\ ~ In (to tr) (map entry (procedures P))) (entry p) x (exit p) y.

(** A step whose calls are nested at most [depth] deep. An [exact] one takes no approximate transition. *)
Fixpoint step (P : problem) (exact : bool) (depth : nat) (tr : transition) (x x' : state) : Prop :=
  In tr (transitions P) /\ (exact = true -> approximate tr = false) /\ is_state P x' /\ changes_only (writes tr) x x' /\
  exists t, is_state P t /\ let env := valuation x x' t in
    Forall (holds env) (rows tr) /\
    Forall (fun p => value (result p) env == value (left_factor p) env * value (right_factor p) env) (products tr) /\
    forall c, returns tr = Some c -> match depth with O => False | S less => is_call P (step P exact less) c env end.

(** After n steps it is at the location [place n], in the state [x n]. *)
Definition infinite_run (P : problem) (exact : bool) (place : nat -> nat) (x : nat -> state) : Prop :=
  place O = start P /\ is_state P (x O) /\
  forall n, exists depth tr, step P exact depth tr (x n) (x (S n)) /\ from tr = place n /\ to tr = place (S n).

(** ** Classes of functions *)

Inductive class := Linear | Affine | EventualLinear | EventualLinearRelaxed | EventualAffine | Multiphase (depth : nat).

(** A form as a function of the state. *)
Definition apply (f : form) (x : state) : Q := value f (valuation x (fun _ => 0) (fun _ => 0)).
Definition is_linear (f : form) : Prop := constant f == 0.

(** Each phase falls by 1 less the one [before] it, and the last is not negative. *)
Fixpoint are_phases (before : Q) (phases : list form) (x x' : state) : Prop :=
  match phases with
  | [] => 0 <= before
  | f :: later => 1 <= apply f x - apply f x' + before /\ are_phases (apply f x) later x x'
  end.

Definition are_eventual (rho : form) (increasing : list form) (k : Q) (x x' : state) : Prop :=
  Forall (fun f => 1 <= apply f x' - apply f x) increasing /\
  (Forall (fun f => k <= apply f x) increasing -> are_phases 0 [rho] x x').

Definition has_function (steps : state -> state -> Prop) (c : class) : Prop :=
  let always (fact : state -> state -> Prop) := forall x x', steps x x' -> fact x x' in
  match c with
  | Linear => exists rho, is_linear rho /\ always (are_phases 0 [rho])
  | Affine => exists rho, always (are_phases 0 [rho])
  | EventualLinear => exists rho f k, is_linear rho /\ always (are_eventual rho [f] k)
  | EventualLinearRelaxed => exists rho f g k, is_linear rho /\ always (are_eventual rho [f; g] k)
  | EventualAffine => exists rho f k, always (are_eventual rho [f] k)
  | Multiphase d => exists phases, (1 <= length phases <= d)%nat /\ always (are_phases 0 phases)
  end.

(** The row with the same integer solutions whose coefficients are coprime integers, and that is not strict. *)
Definition tighten (r : row) : row :=
  let numbers := map (fun term => Qred (snd term)) (terms (side r)) in
  let divisor := fold_right Z.gcd 0%Z (map Qnum numbers) in
  let factor := inject_Z (fold_right Z.lcm 1%Z (map (fun k => Zpos (Qden k)) numbers)) / inject_Z divisor in
  let scaled := map (fun '(v, k) => (v, factor * k)) (terms (side r)) in
  let c := factor * constant (side r) in
  let make list z sign := {| side := {| terms := list; constant := inject_Z z |}; sign := sign |} in
  if Z.eqb divisor 0 then r else
  match sign r with
  | Weak => make scaled (Qfloor c) Weak
  | Strict => make scaled (Qceiling c - 1)%Z Weak
  | Equal => if Qeq_bool (inject_Z (Qfloor c)) c then make scaled (Qfloor c) Equal else make [] (-1)%Z Weak
  end.

(** The rational solutions of a transition's rows, which over the integers are tightened first. *)
Definition relaxed_step (P : problem) (tr : transition) (x x' : state) : Prop :=
  changes_only (writes tr) x x' /\
  exists t, Forall (holds (valuation x x' t)) (if integer P then map tighten (rows tr) else rows tr).

(** ** Bounds *)

(** [counted] and [starts] are numbers of transitions. *)
Record bound := { counted : list nat; starts : list nat; limits : list form; base : nat }.

(** Some run gets to the location [l] in the state [x]. It had the state [first] at its beginning or after its last start, and
    has taken [n] counted steps since. *)
Inductive has_counted (P : problem) (b : bound) : forall (first : state) (n l : nat) (x : state), Prop :=
| begun x : is_state P x -> has_counted P b x O (start P) x
| restarted first n x id tr depth y :
    has_counted P b first n (from tr) x -> nth_error (transitions P) id = Some tr -> step P false depth tr x y ->
    In id (starts b) -> has_counted P b y O (to tr) y
| continued first n x id tr depth y :
    has_counted P b first n (from tr) x -> nth_error (transitions P) id = Some tr -> step P false depth tr x y ->
    ~ In id (starts b) -> has_counted P b first (if in_dec Nat.eq_dec id (counted b) then S n else n) (to tr) y.

(** 1 + k + .. + k^(n - 1), which is n if k is 1. *)
Fixpoint room (k n : nat) : Q := match n with O => 0 | S less => inject_Z (Z.of_nat k) * room k less + 1 end.

Definition is_bounded (P : problem) (b : bound) : Prop := forall first n l x most,
  has_counted P b first n l x -> Forall (fun f => apply f first <= room (base b) most) (limits b) -> (n <= most)%nat.

(** ** Claims *)

Inductive claim :=
| Terminates | RunsForEver | Leaves (places : list nat) | HasFunction (c : class) | HasNoFunction (c : class)
| Bounded (bounds : list bound).

Definition is_loop (P : problem) (tr : transition) : Prop := locations P = 1%nat /\ transitions P = [tr].

Definition is_true (P : problem) (c : claim) : Prop :=
  match c with
  | Terminates => ~ exists place x, infinite_run P false place x
  | RunsForEver => exists place x, infinite_run P true place x
  | Leaves places =>
      ~ exists place x N, infinite_run P false place x /\ forall n, (N <= n)%nat -> In (place n) places
  | HasFunction class =>
      exists tr, is_loop P tr /\ has_function (fun x x' => is_state P x /\ exists d, step P false d tr x x') class
  | HasNoFunction class =>
      exists tr, is_loop P tr /\ products tr = [] /\ approximate tr = false /\ ~ has_function (relaxed_step P tr) class
  | Bounded bounds => Forall (is_bounded P) bounds
  end.

(** ** The theorem

    Extract.v has [check_is_sound : sound check], for the very function that it extracts. *)

Definition sound {proof : Type} (check : problem -> claim -> proof -> bool) : Prop :=
  forall P c evidence, check P c evidence = true -> is_true P c.
