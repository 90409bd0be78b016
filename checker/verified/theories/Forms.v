(** * Arithmetic on forms

    Each operation keeps the terms in ascending order of their variables and without zeros. Only their values matter
    for soundness, so that is all that is proved. *)

From Coq Require Export QArith Lqa.
From Rankcert Require Export Base Spec.

(** Most numbers are integers, which need no reduction. *)
Definition reduce (q : Q) : Q := match Qden q with xH => q | _ => Qred q end.
Definition is_zero (q : Q) : bool := Z.eqb (Qnum q) 0.
Definition is_whole (q : Q) : bool := match Qden q with xH => true | _ => false end.
Definition is_positive (q : Q) : bool := negb (Qle_bool q 0).

Lemma reduce_same q : reduce q == q.
Proof. unfold reduce. destruct (Qden q); try apply Qred_correct. reflexivity. Qed.

Lemma is_zero_true q : is_zero q = true -> q == 0.
Proof. unfold is_zero, Qeq. cbn. intros H%Z.eqb_eq. lia. Qed.

Lemma is_positive_true q : is_positive q = true -> 0 < q.
Proof. intros H%negb_true_iff. apply Qnot_le_lt. rewrite <- Qle_bool_iff. congruence. Qed.

Lemma is_whole_true q : is_whole q = true -> q == inject_Z (Qnum q).
Proof. destruct q as [n []]; easy. Qed.

Definition compare_vars (a b : var) : Datatypes.comparison :=
  match a, b with
  | Now i, Now j | Next i, Next j | Temp i, Temp j => (i ?= j)%nat
  | Now _, _ | Next _, Temp _ => Lt
  | _, _ => Gt
  end.

Lemma compare_vars_eq a b : compare_vars a b = Eq -> a = b.
Proof. destruct a, b; cbn; try easy; intros ->%Nat.compare_eq; easy. Qed.

Fixpoint merge (a : list (var * Q)) : list (var * Q) -> list (var * Q) :=
  fix with_a b := match a, b with
  | [], _ => b
  | _, [] => a
  | (u, k) :: a', (v, l) :: b' =>
      match compare_vars u v with
      | Lt => (u, k) :: merge a' b
      | Gt => (v, l) :: with_a b'
      | Eq => let both := reduce (k + l) in if is_zero both then merge a' b' else (u, both) :: merge a' b'
      end
  end.

Lemma sum_merge env a : forall b, sum (merge a b) env == sum a env + sum b env.
Proof.
  induction a as [|[u k] a IHa]; induction b as [|[v l] b IHb]; cbn -[reduce] in *; try lra.
  destruct (compare_vars u v) eqn:C; cbn -[reduce].
  - apply compare_vars_eq in C as ->. pose proof (reduce_same (k + l)) as R.
    destruct (is_zero _) eqn:Z; cbn -[reduce]; rewrite IHa; [apply is_zero_true in Z|]; nra.
  - rewrite IHa. cbn. lra.
  - rewrite IHb. lra.
Qed.

Fixpoint merge_pairs (lists : list (list (var * Q))) : list (list (var * Q)) :=
  match lists with a :: b :: rest => merge a b :: merge_pairs rest | _ => lists end.

(** As in a merge sort. There are as many [rounds] as lists, which is more than enough. *)
Fixpoint merge_all (rounds lists : list (list (var * Q))) : list (var * Q) :=
  match lists, rounds with
  | [only], _ => only
  | _, [] => concat lists
  | _, _ :: fewer => merge_all fewer (merge_pairs lists)
  end.

Lemma sum_app env a b : sum (a ++ b) env == sum a env + sum b env.
Proof. induction a as [|[v k] a IH]; cbn; lra. Qed.

Lemma sum_merge_pairs env : forall lists, sum (concat (merge_pairs lists)) env == sum (concat lists) env.
Proof.
  fix IH 1. intros [|a [|b rest]]; cbn; try reflexivity. rewrite !sum_app, sum_merge, IH. lra.
Qed.

Lemma sum_merge_all env rounds : forall lists, sum (merge_all rounds lists) env == sum (concat lists) env.
Proof.
  induction rounds as [|round fewer IH]; intros [|a [|b rest]]; cbn [merge_all]; try reflexivity;
    try (cbn; now rewrite app_nil_r); now rewrite IH, sum_merge_pairs.
Qed.

Definition scale (k : Q) (list : list (var * Q)) : Datatypes.list (var * Q) :=
  if is_zero k then [] else map (fun '(v, l) => (v, reduce (k * l))) list.

Lemma sum_scale env k list : sum (scale k list) env == k * sum list env.
Proof.
  unfold scale. destruct (is_zero k) eqn:Z; [apply is_zero_true in Z; cbn; nra|].
  induction list as [|[v l] rest IH]; cbn -[reduce]; [|rewrite IH, reduce_same]; lra.
Qed.

Definition combination (parts : list (Q * form)) : form :=
  let lists := map (fun '(k, f) => scale k (terms f)) parts in
  {| terms := merge_all lists lists;
     constant := fold_right (fun '(k, f) c => if is_zero (constant f) then c else reduce (k * constant f + c)) 0 parts |}.

Fixpoint weighted (parts : list (Q * form)) (env : var -> Q) : Q :=
  match parts with [] => 0 | (k, f) :: rest => k * value f env + weighted rest env end.

Lemma value_combination parts env : value (combination parts) env == weighted parts env.
Proof.
  unfold value, combination. cbn [terms constant]. rewrite sum_merge_all.
  induction parts as [|[k f] rest IH]; cbn -[reduce]; [lra|]. rewrite sum_app, sum_scale. unfold value.
  destruct (is_zero (constant f)) eqn:Z; [apply is_zero_true in Z | rewrite reduce_same]; nra.
Qed.

Definition number (c : Q) : form := {| terms := []; constant := c |}.
Definition variable (v : var) : form := {| terms := [(v, 1)]; constant := 0 |}.
(** [a - b + c] *)
Definition difference (a b : form) (c : Q) : form := combination [(1, a); (-1, b); (1, number c)].
Definition negated (f : form) (c : Q) : form := difference (number 0) f c.
Definition substitute (s : var -> form) (f : form) : form :=
  combination ((1, number (constant f)) :: map (fun '(v, k) => (k, s v)) (terms f)).
Definition rename (r : var -> var) (f : form) : form :=
  let lists := map (fun '(v, k) => [(r v, k)]) (terms f) in {| terms := merge_all lists lists; constant := constant f |}.

Lemma value_number c env : value (number c) env == c.
Proof. unfold value. cbn. lra. Qed.

Lemma value_variable v env : value (variable v) env == env v.
Proof. unfold value. cbn. lra. Qed.

Lemma value_difference a b c env : value (difference a b c) env == value a env - value b env + c.
Proof. unfold difference. rewrite value_combination. cbn [weighted]. rewrite value_number. lra. Qed.

Lemma value_negated f c env : value (negated f c) env == c - value f env.
Proof. unfold negated. rewrite value_difference, value_number. lra. Qed.

Lemma value_substitute s f env : value (substitute s f) env == value f (fun v => value (s v) env).
Proof.
  unfold substitute. rewrite value_combination. cbn [weighted]. rewrite value_number. unfold value at 1.
  induction (terms f) as [|[v k] rest IH]; cbn [map weighted sum]; lra.
Qed.

Lemma value_rename r f env : value (rename r f) env == value f (fun v => env (r v)).
Proof.
  unfold value, rename. cbn [terms constant]. rewrite sum_merge_all. induction (terms f) as [|[v k] rest IH]; cbn; lra.
Qed.

(** Whether each variable of a form passes a test. *)
Definition within (scope : var -> bool) (f : form) : bool := forallb (fun term => scope (fst term)) (terms f).
Definition all_within (scope : var -> bool) (list : list row) : bool := forallb (fun r => within scope (side r)) list.

Lemma value_within scope f env other :
  within scope f = true -> (forall v, scope v = true -> env v == other v) -> value f env == value f other.
Proof.
  unfold within, value. intros W E. induction (terms f) as [|[v k] rest IH]; cbn in *; [lra|].
  succeeded. rewrite (E v) by easy. specialize (IH ltac:(easy)). lra.
Qed.

Lemma value_same f env other : (forall v, env v == other v) -> value f env == value f other.
Proof. intros E. apply (value_within (fun _ => true)); [now apply forallb_forall | auto]. Qed.

Definition is_integral (f : form) : bool := is_whole (constant f) && forallb (fun term => is_whole (snd term)) (terms f).
Definition in_domain_everywhere (P : problem) (env : var -> Q) : Prop := forall v, in_domain P (env v).

Lemma in_domain_same P p q : p == q -> in_domain P p -> in_domain P q.
Proof. intros E D I. destruct (D I) as [z ?]. exists z. lra. Qed.

Lemma in_domain_zero P : in_domain P 0.
Proof. now exists 0%Z. Qed.

Lemma value_in_domain P f env :
  (integer P = true -> is_integral f = true) -> in_domain_everywhere P env -> in_domain P (value f env).
Proof.
  intros W D I. specialize (W I). apply andb_prop in W as [C%is_whole_true W]. unfold value.
  induction (terms f) as [|[v k] rest IH]; cbn in *; [exists (Qnum (constant f)); lra|].
  apply andb_prop in W as [K%is_whole_true W]. destruct (IH W) as [a A], (D v I) as [b B].
  exists (Qnum k * b + a)%Z. rewrite inject_Z_plus, inject_Z_mult, <- K, <- B. lra.
Qed.

Lemma valuation_in_domain P x x' t : is_state P x -> is_state P x' -> is_state P t -> in_domain_everywhere P (valuation x x' t).
Proof. intros ? ? ? []; cbn; auto. Qed.

(** ** Rows *)

Definition weak (f : form) : row := {| side := f; sign := Weak |}.
Definition strict (f : form) : row := {| side := f; sign := Strict |}.
Definition equal (f : form) : row := {| side := f; sign := Equal |}.
Definition map_row (change : form -> form) (r : row) : row := {| side := change (side r); sign := sign r |}.

Lemma holds_map_row change r env other :
  value (change (side r)) env == value (side r) other -> holds env (map_row change r) <-> holds other r.
Proof. unfold holds. cbn. destruct (sign r); intros ->; tauto. Qed.

Lemma holds_same r env other : value (side r) env == value (side r) other -> holds other r -> holds env r.
Proof. unfold holds. destruct (sign r); intros ->; tauto. Qed.

Definition complement (r : row) : option row :=
  match sign r with Weak => Some (strict (negated (side r) 0)) | Strict => Some (weak (negated (side r) 0)) | Equal => None end.

Lemma either_holds r other env : complement r = Some other -> holds env r \/ holds env other.
Proof.
  unfold complement, holds. intros H. succeeded; cbn [sign side weak strict]; rewrite value_negated; lra.
Qed.

Definition compares (c : comparison) (q : Q) : bool :=
  match c with Weak => Qle_bool 0 q | Strict => is_positive q | Equal => is_zero q end.

Lemma compares_holds r env q : compares (sign r) q = true -> value (side r) env == q -> holds env r.
Proof.
  unfold holds. destruct (sign r); cbn; intros H ->; [now apply Qle_bool_iff | now apply is_positive_true | now apply is_zero_true].
Qed.

(** ** Scopes *)

Definition in_scope (variables : nat) (written : list nat) (temporaries : nat) (v : var) : bool :=
  match v with Now i => i <? variables | Next i => mem i written | Temp i => i <? temporaries end%nat.
Definition in_state (variables : nat) : var -> bool := in_scope variables [] 0.

(** The variable that has the value of [v] after a step. *)
Definition after (written : list nat) (v : var) : var :=
  match v with Now i => if mem i written then Next i else v | _ => v end.

Definition at_state (x : state) : var -> Q := valuation x (fun _ => 0) (fun _ => 0).

Lemma value_before n f x x' t : within (in_state n) f = true -> value f (valuation x x' t) == apply f x.
Proof. intros W. apply (value_within _ _ _ _ W). now intros []. Qed.

Lemma after_value written x x' t i : changes_only written x x' -> valuation x x' t (after written (Now i)) == x' i.
Proof. intros C. cbn. destruct (memP i written); cbn; [easy | symmetry; auto]. Qed.

Lemma value_after n f written x x' t :
  within (in_state n) f = true -> changes_only written x x' -> value (rename (after written) f) (valuation x x' t) == apply f x'.
Proof. intros W C. rewrite value_rename. apply (value_within _ _ _ _ W). intros []; try easy. intros _. now apply after_value. Qed.

Lemma rows_before n list x x' t :
  all_within (in_state n) list = true -> Forall (holds (at_state x)) list -> Forall (holds (valuation x x' t)) list.
Proof.
  intros W H. apply Forall_forall. intros r I. eapply holds_same; [|exact (every H I)]. exact (value_before _ _ _ _ _ (each W I)).
Qed.

Definition rows_after (written : list nat) : list row -> list row := map (map_row (rename (after written))).

Lemma rows_after_hold n list written x x' t : all_within (in_state n) list = true -> changes_only written x x' ->
  Forall (holds (valuation x x' t)) (rows_after written list) -> Forall (holds (at_state x')) list.
Proof.
  intros W C H. unfold rows_after in H. rewrite Forall_map in H. apply Forall_forall. intros r I. eapply holds_map_row; [|exact (every H I)].
  exact (value_after _ _ _ _ _ _ (each W I) C).
Qed.

Global Opaque combination difference negated substitute rename.
