(** * How large the phases of a multiphase function can be after n steps *)

From Coq Require Import QArith Lqa Lia.

Definition of_nat (n : nat) : Q := inject_Z (Z.of_nat n).

Lemma of_nat_next n : of_nat (S n) == of_nat n + 1.
Proof. unfold of_nat. rewrite Nat2Z.inj_succ. unfold Z.succ. now rewrite inject_Z_plus. Qed.

Lemma of_nat_le m n : (m <= n)%nat -> of_nat m <= of_nat n.
Proof. intros L. unfold of_nat. rewrite <- Zle_Qle. lia. Qed.

Lemma of_nat_from_zero n : 0 <= of_nat n.
Proof. apply (of_nat_le O). lia. Qed.

Fixpoint choose (n j : nat) : Q :=
  match n, j with _, O => 1 | O, S _ => 0 | S m, S i => choose m i + choose m (S i) end.

Lemma choose_none n : choose n O = 1.
Proof. now destruct n. Qed.

Lemma choose_from_zero n : forall j, 0 <= choose n j.
Proof. induction n as [|n IH]; intros [|j]; cbn; try lra. pose proof (IH j). pose proof (IH (S j)). lra. Qed.

Lemma choose_next n : forall j, choose n (S j) * (of_nat j + 1) == choose n j * (of_nat n - of_nat j).
Proof.
  induction n as [|n IH]; intros [|j]; cbn [choose]; rewrite ?choose_none; try (change (of_nat O) with 0; lra).
  - specialize (IH O). rewrite choose_none in IH. rewrite of_nat_next. change (of_nat O) with 0 in *. lra.
  - pose proof (IH j) as A. pose proof (IH (S j)) as B. rewrite !of_nat_next in *. lra.
Qed.

(** If no phase is above M at first, the i-th is at most this after n steps. They are counted from 1. *)
Fixpoint ceiling (M : Q) (n i : nat) : Q :=
  match i with O => 0 | S j => ceiling M n j + M * choose n j - choose n (S j) end.

Lemma ceiling_at_first M i : ceiling M O (S i) == M.
Proof. induction i as [|i IH]; cbn [ceiling choose] in *; lra. Qed.

Lemma ceiling_next M n i : ceiling M (S n) (S i) == ceiling M n (S i) + ceiling M n i - 1.
Proof. induction i as [|i IH]; cbn [ceiling choose] in *; rewrite ?choose_none in *; lra. Qed.

Lemma ceiling_turns_negative M n i : 0 <= M -> of_nat (S i) * (M + 1) <= of_nat n -> ceiling M n (S i) < 0.
Proof.
  intros Size. induction i as [|i IH]; intros Late.
  - pose proof (choose_next n O) as Next. cbn [ceiling]. rewrite choose_none in *.
    change (of_nat 1) with 1 in Late. change (of_nat O) with 0 in Next. lra.
  - rewrite (of_nat_next (S i)) in Late. assert (Earlier : ceiling M n (S i) < 0) by (apply IH; lra).
    pose proof (choose_next n (S i)) as Next. pose proof (choose_from_zero n (S i)). pose proof (of_nat_from_zero (S i)).
    change (ceiling M n (S i) + M * choose n (S i) - choose n (S (S i)) < 0).
    assert (0 <= choose n (S i) * (of_nat n - of_nat (S i) - (of_nat (S i) + 1) * M)) by (apply Qmult_le_0_compat; lra).
    assert (0 <= (choose n (S (S i)) - M * choose n (S i)) * (of_nat (S i) + 1)) by lra. nra.
Qed.
