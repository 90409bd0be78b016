(** * Sequences of numbers that sink

    This is the mathematics of the rules rank and eventual. It mentions no program. *)

From Coq Require Import QArith Lqa.
From Rankcert Require Import Base.

Lemma archimedes (q step : Q) : 0 < step -> exists count : nat, q <= inject_Z (Z.of_nat count) * step.
Proof.
  intros S. destruct (Qarchimedean (q / step)) as [p L]. exists (Pos.to_nat p). rewrite positive_nat_Z.
  assert (q / step * step == q) by (field; lra). unfold inject_Z. nra.
Qed.

Lemma inject_succ (count : nat) : inject_Z (Z.of_nat (S count)) == inject_Z (Z.of_nat count) + 1.
Proof. now rewrite Nat2Z.inj_succ, <- Z.add_1_r, inject_Z_plus. Qed.

Lemma sinks (g : nat -> Q) bound : eventually (fun n => g (S n) <= g n - 1) -> eventually (fun n => g n <= bound).
Proof.
  intros [N H]. assert (F : forall k, g (k + N)%nat <= g N - inject_Z (Z.of_nat k)).
  { induction k; [cbn; unfold inject_Z; lra|]. rewrite inject_succ. specialize (H (k + N)%nat ltac:(lia)). cbn [Nat.add]. lra. }
  destruct (archimedes (g N - bound) 1) as [k K]; [lra|]. exists (k + N)%nat. induction 1 as [|n L IH].
  - specialize (F k). lra.
  - specialize (H n ltac:(lia)). lra.
Qed.

Section Rates.
(** Whether the n-th step falls. Infinitely many do. *)
Variable falls : nat -> bool.
Hypothesis often : forall N, exists n, (N <= n)%nat /\ falls n = true.

(** The rate to the power of the number of falling steps so far. *)
Fixpoint weight (rate : Q) (n : nat) : Q :=
  match n with O => 1 | S m => if falls m then rate * weight rate m else weight rate m end.

Lemma weight_positive rate n : 0 < rate -> 0 < weight rate n.
Proof. intros R. induction n; cbn; [|destruct (falls n)]; nra. Qed.

Lemma weight_monotone small large n : 0 < small <= large -> weight small n <= weight large n.
Proof. intros R. induction n; cbn; [lra|]. pose proof (weight_positive small n ltac:(lra)). destruct (falls n); nra. Qed.

Lemma weight_one n : weight 1 n == 1.
Proof. induction n; cbn; [|destruct (falls n)]; lra. Qed.

(** In the end it is below a negative multiple of the weight. *)
Definition is_dragged (rate : Q) (g : nat -> Q) : Prop := exists c, 0 < c /\ eventually (fun n => g n <= - c * weight rate n).

Definition follows (rate : Q) (before g : nat -> Q) : Prop :=
  forall n, g (S n) <= if falls n then rate * g n + before n else g n.

Lemma stays_below rate before g b N : 0 < rate -> follows rate before g -> (forall n, (N <= n)%nat -> before n <= 0) ->
  g N <= b * weight rate N -> forall n, (N <= n)%nat -> g n <= b * weight rate n.
Proof. intros R F B G. induction 1 as [|n L IH]; [easy|]. specialize (F n). specialize (B n L). cbn. destruct (falls n); nra. Qed.

Lemma drags_next large rate before g : 0 < rate <= large -> is_dragged large before -> follows rate before g -> is_dragged rate g.
Proof.
  intros R (c & C & N & B) F. pose proof (fun n => weight_positive rate n (proj1 R)) as W.
  assert (B' : forall n, (N <= n)%nat -> before n <= - c * weight rate n).
  { intros n L. specialize (B n L). pose proof (weight_monotone rate large n R). nra. }
  assert (Stays : forall b M, (N <= M)%nat -> g M <= b * weight rate M -> forall n, (M <= n)%nat -> g n <= b * weight rate n).
  { intros b M L. apply (stays_below rate before); try easy. intros n ?. specialize (B' n ltac:(lia)). specialize (W n). nra. }
  set (b := g N / weight rate N). set (step := c / rate). assert (S : step * rate == c) by (unfold step; field; lra).
  assert (Lower : forall k, exists M, (N <= M)%nat /\ g M <= (b - inject_Z (Z.of_nat k) * step) * weight rate M).
  { induction k as [|k (M & L & G)].
    - exists N. split; [easy|]. assert (b * weight rate N == g N) by (unfold b; field; specialize (W N); lra).
      change (inject_Z (Z.of_nat 0)) with 0. lra.
    - destruct (often M) as (n & L' & Falls). exists (Datatypes.S n). split; [lia|].
      apply (fun G => Stays _ M L G n L') in G. specialize (F n). specialize (B' n ltac:(lia)). rewrite inject_succ. cbn [weight].
      rewrite Falls in *. rewrite <- S in B'. nra. }
  destruct (archimedes (b + 1) step) as [k K]; [nra|]. destruct (Lower k) as (M & L & G).
  exists 1. split; [lra|]. exists M. apply Stays; [easy|]. specialize (W M). nra.
Qed.

Lemma negative_is_dragged rate g : 0 < rate -> follows rate (fun _ => 0) g -> (forall n, falls n = true -> g n < 0) -> is_dragged rate g.
Proof.
  intros R F Negative. destruct (often O) as (N & _ & G%Negative). pose proof (weight_positive rate N R) as W.
  assert (E : g N / weight rate N * weight rate N == g N) by (field; lra).
  exists (- (g N / weight rate N)). split; [nra|]. exists N. apply (stays_below rate (fun _ => 0)); try easy; intros; lra.
Qed.

Lemma minus_one_is_dragged : is_dragged 1 (fun _ => -1).
Proof. exists 1. split; [lra|]. exists O. intros n _. rewrite weight_one. lra. Qed.

Lemma dragged_is_negative rate g : 0 < rate -> is_dragged rate g -> exists n, falls n = true /\ g n < 0.
Proof.
  intros R (c & C & N & B). destruct (often N) as (n & L%B & F). exists n. split; [easy|]. pose proof (weight_positive rate n R). nra.
Qed.

End Rates.
