(** * What each rule of a proof of termination keeps true

    If the claim is false, the program has an infinite run from its entry that in the end takes only live transitions.
    Such a program is called [bad] here. *)

From Coq Require Import Classical.
From Rankcert Require Export Store.

Section Runs.
Variable P : problem.
(** What is known of a return. *)
Variable returned : call -> (var -> Q) -> Prop.

Definition allows (e : edge) (x x' t : state) : Prop :=
  is_state P x' /\ is_state P t /\ changes_only (written e) x x' /\ Forall (holds (valuation x x' t)) (guard e) /\
  forall c, called e = Some c -> returned c (valuation x x' t).
Definition moves (e : edge) (x x' : state) : Prop := exists t, allows e x x' t.

Lemma allows_copy e from to more x x' t :
  allows e x x' t -> Forall (holds (valuation x x' t)) more -> allows (copy e from to more) x x' t.
Proof. intros (? & ? & ? & ? & ?) ?. repeat split; auto. now apply Forall_app. Qed.

Definition obligation_of (n : nat) (e : edge) (goals : list row) : obligation :=
  {| scope := in_scope n (written e) (temps e); hypotheses := guard e; goals := goals |}.

Lemma goals_hold n e goals x x' t :
  is_valid P (obligation_of n e goals) -> is_state P x -> allows e x x' t -> Forall (holds (valuation x x' t)) goals.
Proof. intros V D (? & ? & ? & ? & ?). apply (use_obligation P _ _ V); auto using valuation_in_domain. Qed.

(** From each of its states, some live transition leads into it again. *)
Definition is_trap (s : store) (inside : nat -> state -> Prop) : Prop := forall l x, inside l x ->
  is_state P x /\ exists e x', contains s e /\ live e = true /\ source e = l /\ moves e x x' /\ inside (target e) x'.

Inductive leads (s : store) (inside : nat -> state -> Prop) : nat -> state -> Prop :=
| arrived l x : inside l x -> leads s inside l x
| onward_by e x x' : contains s e -> moves e x x' -> leads s inside (target e) x' -> leads s inside (source e) x.

Definition bad (s : store) : Prop := exists inside x, is_trap s inside /\ is_state P x /\ leads s inside (locations P) x.

Definition has_exit (s : store) (l : nat) : Prop := exists e, contains s e /\ source e = l.

Lemma leads_on s inside l x : is_trap s inside -> leads s inside l x -> has_exit s l.
Proof. intros T [? ? I|e]; [apply T in I as (_ & e & y & ? & _ & ? & _)|]; now exists e. Qed.

(** The new program can follow each step of the old one to a location that is [wanted]. [same l x l'] says that it is at
    [l'] while the old one is at [l] in the state [x]. *)
Definition simulates (old new : store) (wanted : nat -> Prop) (same : nat -> state -> nat -> Prop) : Prop :=
  forall id e x x' t l', edge_at old id = Some e -> is_state P x -> allows e x x' t -> wanted (target e) -> same (source e) x l' ->
  exists e', contains new e' /\ source e' = l' /\ (live e = true -> live e' = true) /\ moves e' x x' /\ same (target e) x' (target e').

Lemma simulation_keeps_bad old new same :
  simulates old new (has_exit old) same -> (forall x, same (locations P) x (locations P)) -> bad old -> bad new.
Proof.
  intros S E (inside & x & T & D & L). exists (fun l' y => exists l, inside l y /\ same l y l'), x. split; [|split; [easy|]].
  - intros l' y (l & I & M). destruct (T _ _ I) as (Dy & e & y' & [id C] & ? & <- & [t A] & I'). split; [easy|].
    destruct (S id e y y' t l') as (e' & ? & ? & ? & ? & ?); eauto using leads_on, arrived. exists e', y'. repeat split; eauto.
  - specialize (E x). revert E. generalize (locations P) at 2 3. induction L as [l x I|e x x' [id C] [t A] L IH]; intros l' M.
    + apply arrived. eauto.
    + destruct (S id e x x' t l') as (e' & ? & <- & ? & ? & ?); eauto using leads_on. eapply onward_by; eauto. apply IH; [apply A|easy].
Qed.

(** For a rule that replaces some transitions by others between the same locations. *)
Lemma replacing_simulates s ids new (wanted : nat -> Prop) :
  (forall id e x x' t, In id ids -> edge_at s id = Some e -> is_state P x -> allows e x x' t -> wanted (target e) ->
     exists e', In e' new /\ source e' = source e /\ target e' = target e /\ (live e = true -> live e' = true) /\ moves e' x x') ->
  simulates s (replace s ids new) wanted (fun l _ l' => l = l').
Proof.
  intros H id e x x' t l' E D A W <-. destruct (memP id ids) as [I|N].
  - destruct (H id e x x' t) as (e' & ? & ? & ? & ? & ?); auto. exists e'. auto 7 using replace_adds.
  - exists e. repeat split; eauto using replace_keeps. now exists t.
Qed.

(** An infinite run of live transitions, each with its number. *)
Definition is_live_run (s : store) (id : nat -> nat) (e : nat -> edge) (x : nat -> state) : Prop := forall n,
  edge_at s (id n) = Some (e n) /\ live (e n) = true /\ is_state P (x n) /\ moves (e n) (x n) (x (S n)) /\ source (e (S n)) = target (e n).

Lemma trap_has_run s inside l y : is_trap s inside -> inside l y -> exists id e x, is_live_run s id e x /\ source (e O) = l /\ x O = y.
Proof.
  intros T I.
  set (good := fun '((id, e, x, x') : nat * edge * state * state) =>
    edge_at s id = Some e /\ live e = true /\ is_state P x /\ moves e x x' /\ inside (target e) x').
  assert (B : forall l y, inside l y -> exists id e y', good (id, e, y, y') /\ source e = l).
  { intros k z (? & e & z' & [id ?] & ? & ? & ? & ?)%T. exists id, e, z'. cbn. tauto. }
  destruct (B _ _ I) as (id & e & y' & G & S).
  destruct (dependent_choice good (fun a b => source (snd (fst (fst b))) = target (snd (fst (fst a))) /\ snd (fst b) = snd a) (id, e, y, y'))
    as (f & F0 & F); [|easy|].
  - intros [[[j a] z] z'] (_ & _ & _ & _ & (k & b & w & ? & ?)%B). now exists (k, b, z', w).
  - exists (fun n => fst (fst (fst (f n)))), (fun n => snd (fst (fst (f n)))), (fun n => snd (fst (f n))). rewrite F0. split; [|easy].
    intros n. destruct (F n) as [[-> ->] Gn]. destruct (f n) as [[[? ?] ?] ?]. cbn in *. tauto.
Qed.

Lemma retired_edge s ids id e x x' : edge_at s id = Some e -> moves e x x' ->
  exists e', contains (retire s ids) e' /\ source e' = source e /\ target e' = target e /\ moves e' x x' /\
    (live e = true -> ~ In id ids -> live e' = true).
Proof.
  intros E (t & ? & ? & ? & G & ?).
  destruct (amend_all (map (fun id => (id, false, [])) ids) s id e E) as (e' & ? & ? & ? & W & C & L & R).
  exists e'. repeat split; auto; [now exists id| |].
  - exists t. unfold allows. rewrite W, C. repeat split; auto. apply Forall_forall.
    intros r [I|(? & ? & (? & [= _ _ <-] & _)%in_map_iff & [])]%R. exact (every G I).
  - intros ? N. apply L; [easy|]. intros more (j & [= -> _] & I)%in_map_iff. easy.
Qed.

(** Transitions may be retired if no live run takes them infinitely often. *)
Lemma retiring_keeps_bad s ids :
  (forall id e x, is_live_run s id e x -> eventually (fun n => ~ In (id n) ids)) -> bad s -> bad (retire s ids).
Proof.
  intros H (inside & first & T & D & L).
  set (late l y := exists id e x, is_live_run s id e x /\ (forall n, ~ In (id n) ids) /\ source (e O) = l /\ x O = y).
  assert (Back : forall id e x x', edge_at s id = Some e -> moves e x x' ->
    leads (retire s ids) late (target e) x' -> leads (retire s ids) late (source e) x).
  { intros id e x x' E M. destruct (retired_edge s ids id e x x' E M) as (e' & ? & <- & <- & ? & _). now apply onward_by. }
  exists late, first. split; [|split; [easy|]].
  - intros l y (id & e & x & R & N & <- & <-). destruct (R O) as (E & ? & ? & M & S). split; [easy|].
    destruct (retired_edge s ids _ _ _ _ E M) as (e' & ? & ? & Te & ? & ?). exists e', (x 1%nat). repeat split; auto.
    exists (fun n => id (Datatypes.S n)), (fun n => e (Datatypes.S n)), (fun n => x (Datatypes.S n)).
    rewrite Te. repeat split; auto; apply R.
  - clear D. induction L as [l y I|e x x' [id E] M _ IH]; [|eauto].
    destruct (trap_has_run s inside l y T I) as (id & e & x & R & <- & <-). destruct (H _ _ _ R) as [N F].
    assert (A : leads (retire s ids) late (source (e N)) (x N)).
    { apply arrived. exists (fun n => id (n + N)%nat), (fun n => e (n + N)%nat), (fun n => x (n + N)%nat).
      split; [intros n; apply R|]. split; [intros n; apply F; lia | easy]. }
    clear F. induction N as [|n IH]; [easy|]. apply IH. destruct (R n) as (E & _ & _ & M & S). rewrite S in A. eauto.
Qed.

Definition has_no_live_edge (s : store) : bool := forallb (fun entry => negb (live (snd entry))) (select s (keys (edges s))).

Lemma bad_has_live_edge s : has_no_live_edge s = true -> ~ bad s.
Proof.
  intros H (inside & x & T & _ & L). induction L as [l x I|]; [|easy].
  apply T in I as (_ & e & y & [id E] & Le & _). assert (I : In (id, e) (select s (keys (edges s)))).
  { apply in_select. split; [|easy]. apply in_keys. unfold edge_at in E. congruence. }
  apply (each H) in I. cbn in I. now rewrite Le in I.
Qed.

End Runs.

(** The program that the steps transform. Its entry is the location after those of the problem. *)
Record program := { stored : store; place_count : nat }.

Definition may_be_named (P : problem) (p : program) (l : nat) : bool := ((l <? place_count p) && negb (l =? locations P))%nat.

Lemma named_is_no_entry P p l : may_be_named P p l = true -> l <> locations P.
Proof. now intros [_ H%negb_true_iff%Nat.eqb_neq]%andb_prop. Qed.

(** What a rule gives: the next program, and what has to be shown for it. *)
Definition outcome := option (program * list obligation).
Definition with_store (p : program) (s : store) (open : list obligation) : outcome :=
  Some ({| stored := s; place_count := place_count p |}, open).

Definition keeps_bad (P : problem) (returned : call -> (var -> Q) -> Prop) (p : program) (o : outcome) : Prop :=
  forall next open, o = Some (next, open) -> Forall (is_valid P) open -> bad P returned (stored p) -> bad P returned (stored next).
