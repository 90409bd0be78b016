(** * Options, lists, tables and sequences *)

From Coq Require Export List Bool Arith Lia.
From Coq Require Import FMapAVL FMapFacts OrderedTypeEx ClassicalEpsilon.
Export ListNotations.

Notation "'let?' x := a 'in' b" := (match a with Some x => b | None => None end)
  (at level 200, x pattern, a at level 100, b at level 200).
Notation "'require' c ; b" := (if c then b else None) (at level 200, c at level 100, b at level 200).

(** Takes apart the hypotheses which say that a check has succeeded. *)
Ltac succeeded := repeat match goal with
  | H : None = Some _ |- _ => discriminate H
  | H : false = true |- _ => discriminate H
  | H : Some (_, _) = Some (_, _) |- _ => injection H as ? ?; subst
  | H : Some _ = Some _ |- _ => injection H as H; subst
  | H : _ && _ = true |- _ => apply andb_prop in H; destruct H
  | H : match ?a with _ => _ end = Some _ |- _ => destruct a eqn:?
  | H : match ?a with _ => _ end = true |- _ => destruct a eqn:?
  end.

Lemma each {A} {test : A -> bool} {list a} : forallb test list = true -> In a list -> test a = true.
Proof. intros H. apply (proj1 (forallb_forall _ _) H). Qed.

Lemma every {A} {fact : A -> Prop} {list a} : Forall fact list -> In a list -> fact a.
Proof. intros H. apply (proj1 (Forall_forall _ _) H). Qed.

Definition is_empty {A} (list : list A) : bool := match list with [] => true | _ => false end.
Definition mem (i : nat) (list : list nat) : bool := existsb (Nat.eqb i) list.

Lemma memP i list : reflect (In i list) (mem i list).
Proof.
  apply iff_reflect. unfold mem. rewrite existsb_exists. split.
  - exists i. auto using Nat.eqb_refl.
  - intros (j & H & E). apply Nat.eqb_eq in E. congruence.
Qed.

(** The union of two ascending lists. *)
Fixpoint union (a : list nat) : list nat -> list nat :=
  fix with_a b := match a, b with
  | [], _ => b
  | _, [] => a
  | i :: a', j :: b' => match i ?= j with Lt => i :: union a' b | Eq => i :: union a' b' | Gt => j :: with_a b' end
  end.

Lemma in_union k a : forall b, In k a \/ In k b -> In k (union a b).
Proof.
  induction a as [|i a IHa]; induction b as [|j b IHb]; cbn in *; try tauto.
  destruct (Nat.compare_spec i j); cbn; [specialize (IHa b); subst | specialize (IHa (j :: b)); cbn in IHa |]; tauto.
Qed.

(** The results for all items, if each has one. *)
Fixpoint all_of {A B} (f : A -> option B) (items : list A) : option (list B) :=
  match items with [] => Some [] | a :: rest => let? b := f a in let? others := all_of f rest in Some (b :: others) end.

Lemma all_of_each {A B} {f : A -> option B} {items} : forall {found a},
  all_of f items = Some found -> In a items -> exists b, f a = Some b /\ In b found.
Proof.
  induction items as [|first rest IH]; cbn; intros found a H I; [tauto|]. succeeded. destruct I as [->|I].
  - exists b. cbn. auto.
  - destruct (IH _ _ eq_refl I) as (c & ? & ?). exists c. cbn. auto.
Qed.

Lemma all_of_source {A B} {f : A -> option B} {items} : forall {found b},
  all_of f items = Some found -> In b found -> exists a, f a = Some b /\ In a items.
Proof.
  induction items as [|first rest IH]; cbn; intros found c H I; succeeded; cbn in I; [tauto|].
  destruct I as [->|I]; [eauto|]. destruct (IH _ _ eq_refl I) as (a & ? & ?). eauto.
Qed.

Lemma in_combine_some {A B} (a : A) items : forall (others : list B),
  length items = length others -> In a items -> exists b, In (a, b) (combine items others).
Proof.
  induction items as [|first rest IH]; intros [|b others] L I; cbn in *; try tauto; try discriminate.
  destruct I as [->|I]; [eauto|]. destruct (IH others) as (c & ?); eauto.
Qed.

Definition numbered {A} (first : nat) (items : list A) : list (nat * A) := combine (seq first (length items)) items.

Lemma in_numbered {A} (a : A) items : forall first k,
  In (k, a) (numbered first items) -> first <= k /\ nth_error items (k - first) = Some a.
Proof.
  induction items as [|b rest IH]; cbn; intros first k I; [tauto|]. destruct I as [[= -> ->]|I].
  - now rewrite Nat.sub_diag.
  - apply IH in I as [L N]. replace (k - first) with (S (k - S first)) by lia. split; [lia|easy].
Qed.

(** ** Tables with numbers for keys *)

Module Map := FMapAVL.Make Nat_as_OT.
Module Facts := WFacts_fun Nat_as_OT Map.

Definition table := Map.t.
Definition nothing {A} : table A := Map.empty A.
Definition get {A} (k : nat) (m : table A) : option A := Map.find k m.
Definition put {A} (k : nat) (a : A) (m : table A) : table A := Map.add k a m.
Definition delete {A} (k : nat) (m : table A) : table A := Map.remove k m.
(** In ascending order. *)
Definition keys {A} (m : table A) : list nat := map fst (Map.elements m).

Lemma get_nothing {A} k : get k (@nothing A) = None.
Proof. reflexivity. Qed.

Lemma get_put {A} k j (a : A) m : get k (put j a m) = if j =? k then Some a else get k m.
Proof. destruct (Nat.eqb_spec j k); [now apply Facts.add_eq_o | now apply Facts.add_neq_o]. Qed.

Lemma get_delete {A} k j (m : table A) : get k (delete j m) = if j =? k then None else get k m.
Proof. destruct (Nat.eqb_spec j k); [now apply Facts.remove_eq_o | now apply Facts.remove_neq_o]. Qed.

Lemma in_keys {A} k (m : table A) : In k (keys m) <-> get k m <> None.
Proof.
  unfold get, keys. rewrite <- Facts.in_find_iff, Facts.elements_in_iff, in_map_iff. split.
  - intros ([j a] & <- & I). exists a. apply InA_alt. now exists (j, a).
  - intros (a & I). apply InA_alt in I as (pair & [E _] & I). now exists pair.
Qed.

Global Opaque get put delete keys nothing.

Definition put_all {A} (pairs : list (nat * A)) (m : table A) : table A :=
  fold_right (fun pair => put (fst pair) (snd pair)) m pairs.
Definition table_of {A} (pairs : list (nat * A)) : table A := put_all pairs nothing.

Lemma get_put_all {A} k (pairs : list (nat * A)) m :
  (exists a, In (k, a) pairs /\ get k (put_all pairs m) = Some a) \/
  ((forall a, ~ In (k, a) pairs) /\ get k (put_all pairs m) = get k m).
Proof.
  induction pairs as [|[j b] rest IH]; cbn; [auto|]. rewrite get_put. destruct (Nat.eqb_spec j k) as [->|N]; [eauto|].
  destruct IH as [(a & ? & ?)|[F ?]]; [eauto|]. right. split; [|easy]. intros a [[=]|I]; [easy | exact (F a I)].
Qed.

Lemma get_table_of {A} k (a : A) pairs : get k (table_of pairs) = Some a -> In (k, a) pairs.
Proof.
  unfold table_of. destruct (get_put_all k pairs nothing) as [(b & ? & ->)|[_ ->]]; [congruence | now rewrite get_nothing].
Qed.

Definition has {A} (k : nat) (m : table A) : bool := match get k m with Some _ => true | None => false end.
Definition set_of (list : list nat) : table unit := table_of (map (fun k => (k, tt)) list).

Lemma has_keys {A} k (m : table A) : has k m = true <-> In k (keys m).
Proof. rewrite in_keys. unfold has. now destruct (get k m). Qed.

Lemma has_set_of k list : has k (set_of list) = true <-> In k list.
Proof.
  unfold has, set_of, table_of. destruct (get_put_all k (map (fun k => (k, tt)) list) nothing) as [(a & I & ->)|[F ->]].
  - apply in_map_iff in I as (j & [= ->] & I). tauto.
  - rewrite get_nothing. split; [easy|]. intros I. destruct (F tt). apply in_map_iff. eauto.
Qed.

Definition are_distinct (list : list nat) : bool := length (keys (set_of list)) =? length list.

(** ** Sequences *)

Definition eventually (fact : nat -> Prop) : Prop := exists N, forall n, N <= n -> fact n.

Lemma eventually_both (p q : nat -> Prop) : eventually p -> eventually q -> eventually (fun n => p n /\ q n).
Proof. intros [M HM] [N HN]. exists (M + N). split; [apply HM | apply HN]; lia. Qed.

Lemma dependent_choice {A} (inside : A -> Prop) (follows : A -> A -> Prop) first :
  (forall a, inside a -> exists b, follows a b /\ inside b) -> inside first ->
  exists f, f O = first /\ forall n, follows (f n) (f (S n)) /\ inside (f n).
Proof.
  intros closed begins. set (next a := epsilon (inhabits first) (fun b => follows a b /\ inside b)).
  assert (N : forall a, inside a -> follows a (next a) /\ inside (next a)) by (intros; apply epsilon_spec; auto).
  assert (I : forall n, inside (Nat.iter n next first)) by (induction n; [easy | now apply N]).
  exists (fun n => Nat.iter n next first). split; [easy|]. split; [apply N|]; apply I.
Qed.
