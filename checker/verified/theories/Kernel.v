(** * The kernel: that some rows imply others, by multipliers and integer splits *)

From Rankcert Require Export Forms Proofs.

(** [scope] says which variables a split may mention. *)
Record obligation := { scope : var -> bool; hypotheses : list row; goals : list row }.

Definition absurd : row := weak (number (-1)).

Lemma absurd_fails env : ~ holds env absurd.
Proof. unfold holds. cbn [absurd weak sign side]. rewrite value_number. lra. Qed.

Section Kernel.
Variable P : problem.

Definition implies (given : list row) (goal : row) : Prop :=
  forall env, in_domain_everywhere P env -> Forall (holds env) given -> holds env goal.
Definition is_valid (o : obligation) : Prop := Forall (implies (hypotheses o)) (goals o).

Lemma use_obligation o env : is_valid o -> in_domain_everywhere P env -> Forall (holds env) (hypotheses o) -> Forall (holds env) (goals o).
Proof. intros V D H. eapply Forall_impl; [|exact V]. intros r I. auto. Qed.

Definition pick (given : list row) '((index, k) : nat * Q) : option (Q * row) :=
  let? r := nth_error given index in
  require (match sign r with Equal => true | _ => Qle_bool 0 k end); Some (k, r).

Definition makes_strict '((k, r) : Q * row) : bool := match sign r with Strict => is_positive k | _ => false end.

Lemma sum_of_rows given env multipliers : Forall (holds env) given -> forall parts,
  all_of (pick given) multipliers = Some parts ->
  let total := weighted (map (fun '(k, r) => (k, side r)) parts) env in
  0 <= total /\ (existsb makes_strict parts = true -> 0 < total).
Proof.
  intros G. induction multipliers as [|[index k] rest IH]; cbn [all_of]; intros parts H.
  - succeeded. cbn. split; [lra|easy].
  - destruct (pick given (index, k)) as [part|] eqn:E, (all_of _ rest) as [others|]; try easy.
    injection H as <-. destruct (IH _ eq_refl) as [A B]. unfold pick in E.
    destruct (nth_error given index) as [r|] eqn:N; [|easy]. pose proof (every G (nth_error_In _ _ N)) as R.
    destruct (match sign r with Equal => true | _ => _ end) eqn:S; [|easy]. injection E as <-.
    cbn [map weighted existsb makes_strict]. unfold holds in R. rewrite orb_true_iff.
    destruct (sign r); try apply Qle_bool_iff in S; (split; [nra|]); intros [F|F%B]; try easy; try nra.
    apply is_positive_true in F. nra.
Qed.

Definition concludes (derived : form) (is_strict : bool) (goal : row) : bool :=
  (is_empty (terms derived) && (if is_strict then Qle_bool (constant derived) 0 else is_positive (- constant derived))) ||
  let rest := difference (side goal) derived 0 in
  is_empty (terms rest) && Qle_bool 0 (constant rest) &&
  match sign goal with Weak => true | Strict => is_strict || is_positive (constant rest) | Equal => false end.

Lemma value_constant f env : is_empty (terms f) = true -> value f env == constant f.
Proof. unfold value. destruct (terms f); cbn; [lra|easy]. Qed.

Lemma concludes_sound derived is_strict goal env : concludes derived is_strict goal = true ->
  0 <= value derived env -> (is_strict = true -> 0 < value derived env) -> holds env goal.
Proof.
  intros [H|H]%orb_prop A B.
  - apply andb_prop in H as [E H]. apply (value_constant _ env) in E. exfalso.
    destruct is_strict; [apply Qle_bool_iff in H; specialize (B eq_refl) | apply is_positive_true in H]; lra.
  - apply andb_prop in H as [[E L%Qle_bool_iff]%andb_prop H]. apply (value_constant _ env) in E.
    rewrite value_difference in E. unfold holds. destruct (sign goal); [lra| |easy].
    apply orb_prop in H as [H%B|H%is_positive_true]; lra.
Qed.

Fixpoint proves (scope : var -> bool) (given : list row) (goal : row) (e : evidence) : bool :=
  match e with
  | Split on below rest =>
      integer P && within scope on && is_integral on &&
      proves scope (given ++ [weak (negated on (-1))]) goal below && proves scope (given ++ [weak on]) goal rest
  | Combine multipliers =>
      match all_of (pick given) multipliers with
      | Some parts => concludes (combination (map (fun '(k, r) => (k, side r)) parts)) (existsb makes_strict parts) goal
      | None => false
      end
  end.

Lemma proves_sound scope goal e : forall given, proves scope given goal e = true -> implies given goal.
Proof.
  induction e as [on below IHbelow rest IHrest|multipliers]; cbn [proves]; intros given H env D G; succeeded.
  - destruct (value_in_domain P on env) as [z E]; auto.
    destruct (Z_lt_le_dec z 0) as [L|L]; [eapply IHbelow | eapply IHrest]; eauto;
      apply Forall_app; (split; [easy|]); repeat constructor; unfold holds; cbn [sign side weak].
    + assert (inject_Z z <= -1) by (change (-1) with (inject_Z (-1)); rewrite <- Zle_Qle; lia).
      rewrite value_negated. lra.
    + rewrite E. change 0 with (inject_Z 0). now rewrite <- Zle_Qle.
  - destruct (sum_of_rows given env multipliers G _ ltac:(eassumption)) as [A B].
    eapply concludes_sound; [eassumption| |]; rewrite value_combination; assumption.
Qed.

(** A true row without variables needs no evidence, and an equation needs it twice. *)
Definition inequalities (r : row) : list row :=
  if is_empty (terms (side r)) && compares (sign r) (constant (side r)) then [] else
  match sign r with Equal => [weak (side r); weak (negated (side r) 0)] | _ => [r] end.

Lemma inequalities_sound r env : Forall (holds env) (inequalities r) -> holds env r.
Proof.
  unfold inequalities. destruct (_ && _) eqn:T.
  - succeeded. intros _. eapply compares_holds; eauto using value_constant.
  - intros H. destruct (sign r) eqn:S; try now inversion H.
    pose proof (Forall_inv H) as A. pose proof (Forall_inv (Forall_inv_tail H)) as B.
    unfold holds in *. rewrite S. cbn [sign side weak] in *. rewrite value_negated in B. lra.
Qed.

(** Gives the evidence that is left. *)
Fixpoint prove_all (o : obligation) (open : list row) (unused : list evidence) : option (list evidence) :=
  match open, unused with
  | [], _ => Some unused
  | goal :: others, e :: later => require proves (scope o) (hypotheses o) goal e; prove_all o others later
  | _, [] => None
  end.

Lemma prove_all_sound o open : forall unused left, prove_all o open unused = Some left -> Forall (implies (hypotheses o)) open.
Proof. induction open; cbn; intros; succeeded; constructor; eauto using proves_sound. Qed.

Fixpoint discharge (open : list obligation) (unused : list evidence) : bool :=
  match open with
  | [] => is_empty unused
  | o :: others =>
      match prove_all o (flat_map inequalities (goals o)) unused with Some later => discharge others later | None => false end
  end.

Lemma discharge_sound open : forall unused, discharge open unused = true -> Forall is_valid open.
Proof.
  induction open as [|o others IH]; cbn; intros unused H; succeeded; constructor; eauto.
  apply Forall_forall. intros r I env D G. apply inequalities_sound, Forall_forall. intros part J.
  eapply (every (prove_all_sound _ _ _ _ ltac:(eassumption))); eauto. apply in_flat_map. eauto.
Qed.

End Kernel.
