(** * The checker, and its soundness *)

From Rankcert Require Export Simplify Chain Lasting Rank Summary Countdown.
From Rankcert Require Import Recurrent NoFunction Fuel.

Section Check.
Variable P : problem.
Notation n := (variables P).

(** ** Problems that the format allows *)

Fixpoint are_ascending (least : nat) (list : list nat) : bool :=
  match list with [] => true | i :: rest => (least <=? i) && (i <? n) && are_ascending (S i) rest end%nat.

Definition is_well_formed_return (c : call) : bool :=
  match nth_error (procedures P) (callee c) with
  | Some p => ((length (arguments c) =? length (parameters p)) && (length (answers c) =? length (results p)))%nat &&
              forallb (is_value P) (arguments c ++ answers c)
  | None => false
  end.

Definition is_well_formed_transition (tr : transition) : bool :=
  (from tr <? locations P)%nat && (to tr <? locations P)%nat && are_ascending O (writes tr) &&
  match returns tr with Some c => is_well_formed_return c | None => true end &&
  forallb (within (in_scope n (writes tr) (temporaries tr)))
    (forms_of tr ++ flat_map (fun p => [result p; left_factor p; right_factor p]) (products tr)).

Definition is_well_formed : bool :=
  (start P <? locations P)%nat && forallb is_well_formed_transition (transitions P) &&
  forallb (fun p => negb (entry p =? exit p) && (entry p <? locations P) && (exit p <? locations P) &&
    are_ascending O (parameters p) && are_ascending O (results p))%nat (procedures P).

(** ** Proofs of termination *)

Definition apply_rule (p : program) (r : rule) : outcome :=
  match r with
  | Trim places => trim_all P p places
  | Drop id => drop P p id
  | Weaken ids new_rows => weaken P p ids new_rows
  | Proofs.Chain id => chain P p id
  | SplitOn id on => split_on P p id on
  | Proofs.Invariant data => invariant P n p data
  | Proofs.Summary data => summary P p data
  | Proofs.Lasting data => add_lasting P p data
  | Proofs.Rank data => rank P p data
  | Eventual data => rank_eventually P p data
  | Proofs.Countdown data => count_down P p data
  | RecurrentSet _ | Proofs.NoFunction _ | NextBound => None
  end.

Lemma apply_rule_sound p r : keeps_bad P (comes_back P) p (apply_rule p r).
Proof.
  destruct r; cbn [apply_rule]; try easy;
    auto using trim_all_sound, drop_sound, weaken_sound, chain_sound, split_sound, invariant_sound, summary_sound, lasting_sound, rank_sound,
      eventual_sound, countdown_sound.
Qed.

Fixpoint retires_all (p : program) (steps : proof) : bool :=
  match steps with
  | [] => has_no_live_edge (stored p)
  | (r, given) :: later =>
      match apply_rule p r with Some (next, open) => if discharge P open given then retires_all next later else false | None => false end
  end.

Lemma retires_all_sound steps : forall p, retires_all p steps = true -> ~ bad P (comes_back P) (stored p).
Proof.
  induction steps as [|[r given] later IH]; cbn [retires_all]; intros p H; [now apply bad_has_live_edge|]. succeeded.
  intros B. eapply IH, apply_rule_sound; eauto using discharge_sound.
Qed.

Definition check_leaving (watched : nat -> bool) : proof -> bool :=
  retires_all {| stored := first_store P watched; place_count := S (locations P) |}.

Lemma step_moves watched depth tr x x' : step P false depth tr x x' -> In tr (transitions P) /\ moves P (comes_back P) (edge_of watched tr) x x'.
Proof.
  destruct depth; intros (? & _ & ? & ? & t & ? & ? & _ & R); (split; [easy|]); exists t; repeat split; auto; intros c C%R; [easy | now exists depth].
Qed.

Lemma check_leaving_sound watched steps place x N : check_leaving watched steps = true -> infinite_run P false place x ->
  ~ forall k, (N <= k)%nat -> watched (place k) = true.
Proof.
  intros H (Start & D & Steps) Watched. apply (retires_all_sound _ _ H). cbn [stored].
  assert (Edges : forall k, exists tr, contains (first_store P watched) (edge_of watched tr) /\
    moves P (comes_back P) (edge_of watched tr) (x k) (x (S k)) /\ from tr = place k /\ to tr = place (S k)).
  { intros k. destruct (Steps k) as (depth & tr & [? ?]%(step_moves watched) & ?). eauto using first_store_contains. }
  set (inside l y := exists k, (N <= k)%nat /\ l = place k /\ y = x k). exists inside, (x O). split; [|split; [easy|]].
  - intros l y (k & L & -> & ->). split; [destruct k as [|k]; [easy|]; now destruct (Edges k) as (? & _ & (? & ? & _) & _)|].
    destruct (Edges k) as (tr & ? & ? & F & T). exists (edge_of watched tr), (x (S k)). cbn. rewrite F, T, !Watched by lia. repeat split; auto.
    exists (S k). auto.
  - apply (onward_by _ _ _ _ (plain_edge (locations P) (start P) []) _ (x O)); [apply replace_adds, in_or_app; cbn; auto | now apply plain_edge_moves |].
    assert (L : leads P (comes_back P) (first_store P watched) inside (place N) (x N)) by (apply arrived; exists N; auto).
    cbn [target plain_edge]. rewrite <- Start. clearbody inside. clear Watched. induction N as [|k IH]; [easy|]. apply IH.
    destruct (Edges k) as (tr & ? & ? & <- & T). rewrite <- T in L. now apply (onward_by _ _ _ _ (edge_of watched tr) _ (x (S k))).
Qed.

(** ** Functions of a loop *)

Definition only_loop : option transition := match transitions P with [tr] => require (locations P =? 1)%nat; Some tr | _ => None end.

Definition function_obligations (e : edge) (c : class) (r : rule) : option (list obligation) :=
  match r with
  | Proofs.Rank {| functions := [(O, phases)]; falls := O :: others; rates := [] |} =>
      require forallb (Nat.eqb O) others && forallb (within (in_state n)) phases && match c, phases with
        | Linear, [f] => is_zero (constant f)
        | Affine, [_] => true
        | Multiphase d, _ :: _ => (length phases <=? d)%nat
        | _, _ => false
        end;
      Some [obligation_of n e (goals_of (written e) [] true phases phases)]
  | Eventual data =>
      require (head data =? O)%nat && is_well_formed_eventual P data && match c, increasing data with
        | EventualLinear, [_] | EventualLinearRelaxed, ([_] | [_; _]) => is_zero (constant (rho data))
        | EventualAffine, [_] => true
        | _, _ => false
        end;
      Some (eventual_obligations P data e)
  | _ => None
  end.

Lemma function_sound tr c r open : function_obligations (edge_of (fun _ => true) tr) c r = Some open -> Forall (is_valid P) open ->
  has_function (fun x x' => is_state P x /\ exists depth, step P false depth tr x x') c.
Proof.
  set (e := edge_of _ tr). set (steps := fun x x' => _ /\ _). intros H V.
  assert (Allowed : forall x x', steps x x' -> is_state P x /\ exists t, allows P (comes_back P) e x x' t).
  { intros x x' [D [depth [_ M]%(step_moves (fun _ => true))]]. auto. }
  destruct r as [| | | | | | | |[[|[[] phases] []] [|[] others] []]|data| | | |]; try easy; cbn [function_obligations] in H;
    (destruct (_ && _) eqn:Fits; [|easy]); injection H as <-; apply andb_prop in Fits as [[_ Form]%andb_prop Class].
  - assert (Phases : forall x x', steps x x' -> are_phases 0 phases x x').
    { intros x x' [D [t A]]%Allowed. apply (phases_hold P (written e) x x' t) with (before := number 0); try easy; [apply A|].
      exact (goals_hold _ _ _ _ _ _ _ _ (Forall_inv V) D A). }
    destruct c; try easy; cbn [has_function].
    + destruct phases as [|f []]; try easy. exists f. split; [now apply is_zero_true | exact Phases].
    + destruct phases as [|f []]; try easy. now exists f.
    + exists phases. split; [|exact Phases]. destruct phases; [easy|]. apply Nat.leb_le in Class. cbn [length] in *. lia.
  - assert (Holds : forall x x', steps x x' -> are_eventual (rho data) (increasing data) (threshold data) x x').
    { intros x x' [D [t A]]%Allowed. eapply eventual_holds; eauto. }
    destruct c; try easy; destruct (increasing data) as [|f [|g []]]; try easy; cbn [has_function]; try apply is_zero_true in Class; eauto 7.
    exists (rho data), f, f, (threshold data). split; [easy|]. intros x x' [R F]%Holds. split; [constructor; [exact (Forall_inv R) | easy]|].
    intros Above. exact (F (Forall_inv_tail Above)).
Qed.

Definition is_shown (open : option (list obligation)) (given : list evidence) : bool :=
  match open with Some all => discharge P all given | None => false end.

End Check.

(** ** Bounds *)

(** The steps before the first [NextBound], and those between and after the others. *)
Fixpoint parts (steps : proof) : proof * list proof :=
  match steps with
  | [] => ([], [])
  | (NextBound, []) :: later => let (first, others) := parts later in ([], first :: others)
  | other :: later => let (first, others) := parts later in (other :: first, others)
  end.

Fixpoint check_bounds (P : problem) (bounds : list bound) (proofs : list proof) : bool :=
  match bounds, proofs with
  | [], [] => true
  | b :: others, steps :: later => fits P b && check_leaving (with_fuel P b) (is_exceeded P) steps && check_bounds P others later
  | _, _ => false
  end.

Lemma check_bounds_sound P bounds : forall proofs, check_bounds P bounds proofs = true -> Forall (is_bounded P) bounds.
Proof.
  induction bounds as [|b others IH]; intros [|steps later] H; try easy. cbn [check_bounds] in H.
  apply andb_prop in H as [[Fits Leaves]%andb_prop Others]. constructor; [|eauto].
  exact (fuel_suffices P b Fits (retires_all_sound _ _ _ Leaves)).
Qed.

(** ** The function and the theorem *)

Definition check (P : problem) (c : claim) (steps : proof) : bool :=
  is_well_formed P && match c, steps, only_loop P with
  | Terminates, _, _ => check_leaving P (fun _ => true) steps
  | Leaves places, _, _ => let set := set_of places in forallb (fun l => l <? locations P)%nat places && check_leaving P (fun l => has l set) steps
  | RunsForEver, [(RecurrentSet data, given)], _ => is_shown P (recurrent_obligations P data) given
  | HasFunction class, [(r, given)], Some tr => is_shown P (function_obligations P (edge_of (fun _ => true) tr) class r) given
  | HasNoFunction class, [(Proofs.NoFunction data, [])], Some tr => no_function P tr class data
  | Bounded bounds, _, _ => let (first, others) := parts steps in check_bounds P bounds (first :: others)
  | _, _, _ => false
  end.

Lemma only_loop_is_loop P tr : only_loop P = Some tr -> is_loop P tr.
Proof. unfold only_loop. intros H. succeeded. split; [now apply Nat.eqb_eq | easy]. Qed.

Theorem check_is_sound : sound check.
Proof.
  intros P c steps [_ H]%andb_prop. destruct c as [| |places|class|class|bounds]; cbn [is_true]; unfold is_shown in H.
  - intros (place & x & Run). now apply (check_leaving_sound P _ _ place x O H Run).
  - succeeded. eapply recurrent_sound; eauto using discharge_sound.
  - intros (place & x & N & Run & Stays). apply andb_prop in H as [_ H]. apply (check_leaving_sound P _ _ place x N H Run).
    intros k L. now apply has_set_of, Stays.
  - succeeded. eexists. split; [|eapply function_sound]; eauto using only_loop_is_loop, discharge_sound.
  - succeeded. eauto using only_loop_is_loop, no_function_sound.
  - destruct (parts steps). exact (check_bounds_sound _ _ _ H).
Qed.
