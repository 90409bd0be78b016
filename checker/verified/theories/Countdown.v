(** * The rule countdown *)

From Rankcert Require Export Rank.
From Rankcert Require Import Binomial.

Section Rule.
Variable P : problem.
Variable returned : call -> (var -> Q) -> Prop.
Notation n := (variables P).

Definition arrival_goals (written : list nat) (fs : list form) (g : form) : list row :=
  let minus_depth := - of_nat (length fs) in
  rows_after written (map (fun f => weak (combination [(1, g); (minus_depth, f); (minus_depth, number 1)])) (number 0 :: fs)).

Fixpoint decreases (written : list nat) (before : form) (fs : list form) : list row :=
  match fs with [] => [] | f :: later => fall written before 1 f f (-1) :: decreases written f later end.

Definition round_goals (written : list nat) (fs : list form) (g : form) : list row :=
  decreases written (number 0) fs ++ [weak (difference (rename (after written) g) g 1)].

Definition count_down (p : program) (data : countdown) : outcome :=
  let (fs, g) := (nested data, fuel data) in
  let? e := edge_at (stored p) (removed data) in
  require negb (is_empty fs) && forallb (within (in_state n)) fs && within (in_state n) g && may_be_named P p (source e);
  let goals_into a := (if source a =? source e then round_goals else arrival_goals)%nat (written a) fs g in
  with_store p (replace (stored p) [removed data] [])
    (map (fun entry => obligation_of n (snd entry) (goals_into (snd entry))) (incoming (stored p) (source e)) ++
     [obligation_of n e [weak (last fs (number 0)); weak (negated g 0)]]).

(** The phases, of which [i] come before these, are below their ceilings. *)
Fixpoint are_below (M : Q) (steps i : nat) (fs : list form) (x : state) : Prop :=
  match fs with [] => True | f :: later => apply f x <= ceiling M steps (S i) /\ are_below M steps (S i) later x end.

(** What holds at the location. *)
Definition is_on_time (fs : list form) (g : form) (x : state) : Prop :=
  exists M steps, 0 <= M /\ of_nat (length fs) * (M + 1) - of_nat steps <= apply g x /\ are_below M steps O fs x.

Lemma arrives_on_time written fs g x x' t : fs <> [] -> forallb (within (in_state n)) fs = true -> within (in_state n) g = true ->
  changes_only written x x' -> Forall (holds (valuation x x' t)) (arrival_goals written fs g) -> is_on_time fs g x'.
Proof.
  intros Some_phase Fs G C Goals. unfold arrival_goals, rows_after in Goals. rewrite !Forall_map in Goals.
  set (d := of_nat (length fs)) in *.
  assert (D : 1 <= d) by (apply (of_nat_le 1); destruct fs; [easy | cbn; lia]).
  set (M := apply g x' / d - 1). assert (Full : d * (M + 1) == apply g x') by (unfold M; field; lra).
  assert (Small : forall f, In f (number 0 :: fs) -> apply f x' <= M).
  { intros f I. assert (F : within (in_state n) f = true) by (destruct I as [<-|I]; [easy | exact (each Fs I)]).
    apply (every Goals) in I. unfold holds in I. cbn [map_row weak sign side] in I.
    rewrite value_rename, value_combination in I. cbn [weighted] in I.
    rewrite value_number, <- (value_rename _ g), <- (value_rename _ f), !(value_after n) in I by easy.
    clearbody M d. nra. }
  exists M, O. split; [|split].
  - specialize (Small _ (or_introl eq_refl)). unfold apply in Small. now rewrite value_number in Small.
  - fold d. change (of_nat O) with 0. lra.
  - clearbody M. clear - Small. generalize O at 2. induction fs as [|f later IH]; intros i; cbn [are_below]; [easy|].
    rewrite ceiling_at_first. split; [|apply IH; intros h [<-|I]]; apply Small; cbn; auto.
Qed.

Lemma stays_below written M steps x x' t fs : changes_only written x x' -> forallb (within (in_state n)) fs = true ->
  forall before i, within (in_state n) before = true -> apply before x <= ceiling M steps i ->
  Forall (holds (valuation x x' t)) (decreases written before fs) -> are_below M steps i fs x -> are_below M (S steps) i fs x'.
Proof.
  intros C. induction fs as [|f later IH]; cbn [forallb decreases are_below]; intros Fs before i B Before Goals; [easy|].
  apply andb_prop in Fs as [F Fs]. intros [First Later]. split.
  - apply Forall_inv, (fall_holds P) in Goals; auto. rewrite ceiling_next. lra.
  - exact (IH Fs f (S i) F First (Forall_inv_tail Goals) Later).
Qed.

Lemma stays_on_time written fs g x x' t : forallb (within (in_state n)) fs = true -> within (in_state n) g = true ->
  changes_only written x x' -> Forall (holds (valuation x x' t)) (round_goals written fs g) -> is_on_time fs g x -> is_on_time fs g x'.
Proof.
  intros Fs G C [Falls Spent%Forall_inv]%Forall_app (M & steps & Size & Left & Below). exists M, (S steps). split; [easy|split].
  - unfold holds in Spent. cbn [weak sign side] in Spent. rewrite value_difference, (value_after n), (value_before n) in Spent by easy.
    rewrite of_nat_next. lra.
  - apply (stays_below written M steps x x' t fs C Fs (number 0)); auto. unfold apply. rewrite value_number. cbn. lra.
Qed.

Lemma last_is_below M steps x other fs : forall f i,
  are_below M steps i (f :: fs) x -> apply (last (f :: fs) other) x <= ceiling M steps (S (length fs + i)).
Proof.
  induction fs as [|next later IH]; intros f i [First Later]; [exact First|].
  cbn [length]. rewrite Nat.add_succ_comm. exact (IH _ _ Later).
Qed.

Lemma has_fuel f fs g x : is_on_time (f :: fs) g x -> 0 <= apply (last (f :: fs) (number 0)) x -> 0 < apply g x.
Proof.
  intros (M & steps & Size & Left & Below) Last. apply (last_is_below _ _ _ (number 0)) in Below. rewrite Nat.add_0_r in Below.
  apply Qnot_le_lt. intros Empty. cbn [length] in Left. pose proof (ceiling_turns_negative M steps (length fs) Size). lra.
Qed.

Lemma last_within scope fs : forallb (within scope) fs = true -> within scope (last fs (number 0)) = true.
Proof. induction fs as [|f [|g later] IH]; [easy| |]; intros [F Fs]%andb_prop; [exact F | exact (IH Fs)]. Qed.

Lemma countdown_sound p data : keeps_bad P returned p (count_down p data).
Proof.
  unfold count_down, with_store. intros next open H V. destruct (edge_at _ _) as [gone|] eqn:Gone; [|easy].
  destruct (_ && _) eqn:Form; [|easy]. apply andb_prop in Form as [[[Some_phase Fs]%andb_prop G]%andb_prop Named%named_is_no_entry].
  injection H as <- <-. apply Forall_app in V as [Into Out%Forall_inv]. rewrite Forall_map in Into. cbn [stored].
  apply simulation_keeps_bad with (same := fun l x l' => l = l' /\ (l = source gone -> is_on_time (nested data) (fuel data) x));
    [|intros x; split; congruence].
  intros id e x x' t ? E D A _ [<- Before]. destruct (Nat.eq_dec id (removed data)) as [->|Other].
  - exfalso. assert (e = gone) as -> by congruence. specialize (Before eq_refl).
    pose proof (goals_hold _ _ _ _ _ _ _ _ Out D A) as Goals. pose proof (Forall_inv Goals) as Last.
    apply Forall_inv_tail, Forall_inv in Goals. unfold holds in Last, Goals. cbn [weak sign side] in Last, Goals.
    rewrite value_negated, (value_before n) in Goals by easy. rewrite (value_before n) in Last by now apply last_within.
    destruct (nested data) as [|f fs]; [easy|]. apply has_fuel in Before; [lra|easy].
  - exists e. repeat split; auto; [apply (replace_keeps _ _ _ id); [easy | cbn; intuition] | now exists t |]. intros Target.
    assert (I : In (id, e) (incoming (stored p) (source gone))) by now apply in_incoming.
    pose proof (goals_hold _ _ _ _ _ _ _ _ (every Into I) D A) as Goals. cbn [snd] in Goals.
    assert (C : changes_only (written e) x x') by apply A. destruct (Nat.eqb_spec (source e) (source gone)).
    + eapply stays_on_time; eauto.
    + eapply arrives_on_time; eauto. now destruct (nested data).
Qed.

End Rule.
