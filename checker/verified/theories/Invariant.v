(** * The rule invariant *)

From Rankcert Require Export Runs.

(** For each listed location its cases, each with its own location. *)
Definition cases := table (list (nat * list row)).

(** Also gives the number of locations with the new ones. *)
Definition number_cases (listed : list (nat * list (list row))) (count : nat) : cases * nat :=
  fold_left (fun '(known, count) '(l, own) => match own with
    | [] => (put l [] known, count)
    | first :: others => (put l ((l, first) :: numbered count others) known, count + length others)%nat
    end) listed (nothing, count).

Definition cases_at (known : cases) (l : nat) : list (nat * list row) := match get l known with Some own => own | None => [(l, [])] end.

Definition in_case (known : cases) (l : nat) (x : state) (l' : nat) : Prop :=
  exists condition, In (l', condition) (cases_at known l) /\ Forall (holds (at_state x)) condition.

Section Rule.
Variable P : problem.
Variable returned : call -> (var -> Q) -> Prop.
(** The number of variables. The rule summary has more than the problem. *)
Variable n : nat.

(** One transition from one case: the copy that it leaves, if any, and what has to be shown. *)
Definition cross (known : cases) '((e, (from, condition), chosen) : edge * (nat * list row) * option nat) : option (list edge * obligation) :=
  require all_within (in_state n) condition;
  match chosen with
  | None => Some ([], obligation_of n (with_rows e condition) [absurd])
  | Some index =>
      let? (to, goal) := nth_error (cases_at known (target e)) index in
      require all_within (in_state n) goal;
      let new := copy e from to condition in Some ([new], obligation_of n new (rows_after (written e) goal))
  end.

Definition refine (known : cases) (s : store) (targets : list (option nat)) : option (store * list obligation) :=
  let crossings := gather s (fun l => incoming s l ++ outgoing s l) (keys known) in
  let starts := flat_map (fun '(_, e) => map (pair e) (cases_at known (source e))) crossings in
  require (length starts =? length targets)%nat;
  let? crossed := all_of (cross known) (combine starts targets) in
  Some (replace s (map fst crossings) (flat_map fst crossed), map snd crossed).

Lemma refine_simulates known s targets new open wanted :
  refine known s targets = Some (new, open) -> Forall (is_valid P) open -> simulates P returned s new wanted (in_case known).
Proof.
  unfold refine. set (crossings := gather _ _ _). set (starts := flat_map _ crossings). intros H V.
  destruct (_ =? _)%nat eqn:Fits; [apply Nat.eqb_eq in Fits|easy]. destruct (all_of _ _) as [crossed|] eqn:All; [|easy].
  injection H as <- <-. intros id e x x' t from E D A _ (condition & I & Holds). destruct (memP id (map fst crossings)) as [C|C].
  - apply in_map_iff in C as ([j same] & Ej & C). cbn in Ej. subst j.
    assert (same = e) as -> by (apply in_select in C as [_ ?]; congruence).
    destruct (in_combine_some (e, (from, condition)) starts targets Fits) as [chosen J].
    { apply in_flat_map. exists (id, e). split; [easy|]. now apply in_map. }
    destruct (all_of_each All J) as ([copies o] & Cross & K). rewrite Forall_map in V. apply (fun V => every V K) in V. cbn in V.
    unfold cross in Cross. destruct (all_within _ condition) eqn:W; [|easy].
    assert (A' : forall a b, allows P returned (copy e a b condition) x x' t) by eauto using allows_copy, rows_before.
    destruct chosen as [index|].
    + destruct (nth_error _ index) as [[to goal]|] eqn:N; succeeded. exists (copy e from to condition). repeat split; auto.
      * apply replace_adds, in_flat_map. eexists. split; [exact K | now left].
      * now exists t.
      * exists goal. split; [exact (nth_error_In _ _ N)|]. eapply rows_after_hold; [eassumption | apply A |]. eapply goals_hold; eauto.
    + succeeded. exfalso. eapply absurd_fails, Forall_inv, goals_hold; eauto.
  - assert (Plain : forall l, source e = l \/ target e = l -> cases_at known l = [(l, [])]).
    { intros l End. unfold cases_at. destruct (get l known) eqn:G; [|easy]. destruct C. apply (in_map fst _ (id, e)), (in_gather _ _ _ l); auto.
      - apply in_keys. congruence.
      - rewrite in_app_iff, in_incoming, in_outgoing. tauto. }
    rewrite Plain in I by auto. destruct I as [[= <- <-]|[]]. exists e. repeat split; eauto using replace_keeps; [now exists t|].
    exists []. rewrite Plain by auto. cbn. auto.
Qed.

(** The cases of a step, if its locations and rows are in order. *)
Definition admit_cases (p : program) (data : division) : option (cases * nat) :=
  let (known, count) := number_cases (listed data) (place_count p) in
  require are_distinct (map fst (listed data)) && forallb (may_be_named P p) (keys known) &&
    forallb (fun entry => forallb (all_within (in_state n)) (snd entry)) (listed data);
  Some (known, count).

Lemma entry_is_in_its_case p data known count x : admit_cases p data = Some (known, count) -> in_case known (locations P) x (locations P).
Proof.
  unfold admit_cases. intros H. succeeded. exists []. split; [|easy]. unfold cases_at. destruct (get _ known) eqn:G; [|now left].
  exfalso. eapply (named_is_no_entry P p (locations P)); [|easy]. eapply each; [eassumption|]. apply in_keys. congruence.
Qed.

Definition invariant (p : program) (data : division) : outcome :=
  let? (known, count) := admit_cases p data in let? (s, open) := refine known (stored p) (targets data) in
  Some ({| stored := s; place_count := count |}, open).

Lemma invariant_sound p data : keeps_bad P returned p (invariant p data).
Proof.
  unfold invariant. intros next open H V. succeeded. eapply simulation_keeps_bad; eauto using refine_simulates, entry_is_in_its_case.
Qed.

End Rule.
