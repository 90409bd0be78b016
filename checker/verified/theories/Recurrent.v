(** * The rule recurrent-set *)

From Coq Require Import Qround.
From Rankcert Require Export Kernel.

(** The variables whose value is no longer the one at the beginning of the path, each with its form. *)
Definition symbolic := table form.
Definition current (s : symbolic) (i : nat) : form := match get i s with Some f => f | None => variable (Now i) end.
Definition assign (indices : list nat) (values : list form) (s : symbolic) : symbolic := put_all (combine indices values) s.

Definition meaning (now next : symbolic) (temporaries : list form) (v : var) : form :=
  match v with Now i => current now i | Next i => current next i | Temp i => nth i temporaries (number 0) end.

Section Rule.
Variable P : problem.
(** The transitions and the pieces by their numbers. *)
Variables (transition_at : table transition) (piece_at : table piece).
Hypothesis Transitions : forall id tr, get id transition_at = Some tr -> In tr (transitions P).

Definition is_value (f : form) : bool := negb (integer P) || is_integral f.
Definition are_values (scope : var -> bool) (values : list form) : bool := forallb (within scope) values && forallb is_value values.

Definition product_rows '((p, fixed) : product * factor) : list row :=
  let '(k, own, other) := match fixed with LeftIs k => (k, left_factor p, right_factor p) | RightIs k => (k, right_factor p, left_factor p) end in
  [equal (difference own (number k) 0); equal (combination [(1, result p); (- k, other)])].

(** That the variables have these values. For the parameters of a call the rows are true as they stand, so need no evidence. *)
Definition equations (s : symbolic) (indices : list nat) (values : list form) : list row :=
  map (fun '(i, f) => equal (difference (current s i) f 0)) (combine indices values).

(** Gives the location and the state after the hops, and their goals. *)
Fixpoint take (scope : var -> bool) (forbidden : list nat) (l : nat) (s : symbolic) (way : hops) : option (nat * symbolic * list row) :=
  match way with
  | Arrive => Some (l, s, [])
  | Take h inner rest =>
      let? tr := get (taken h) transition_at in
      require (from tr =? l)%nat && negb (approximate tr) && negb (mem (to tr) forbidden) &&
        (length (products tr) =? length (factors h))%nat && are_values scope (next_values h) && are_values scope (temporary_values h) &&
        ((length (next_values h) =? length (writes tr)) && (length (temporary_values h) =? temporaries tr))%nat;
      let next := assign (writes tr) (next_values h) s in
      let evaluate := substitute (meaning s next (temporary_values h)) in
      let? of_call := match returns tr, inner with
        | None, Arrive => Some []
        | None, _ => None
        | Some c, _ =>
            let? p := nth_error (procedures P) (callee c) in
            let (given, expected) := (map evaluate (arguments c), map evaluate (answers c)) in
            let first := assign (parameters p) given s in
            let? (arrival, last, goals) := take scope (map entry (procedures P)) (entry p) first inner in
            require (arrival =? exit p)%nat && forallb is_value given &&
              (length (parameters p) =? length (arguments c))%nat && (length (results p) =? length (answers c))%nat;
            Some (equations first (parameters p) given ++ goals ++ equations last (results p) expected)
        end in
      let? (arrival, last, goals) := take scope forbidden (to tr) next rest in
      Some (arrival, last, map (map_row evaluate) (rows tr ++ flat_map product_rows (combine (products tr) (factors h))) ++ of_call ++ goals)
  end.

Lemma walk_weaken (step other : transition -> state -> state -> Prop) l x m y :
  (forall tr a b, step tr a b -> other tr a b) -> walk step l x m y -> walk other l x m y.
Proof. induction 2; econstructor; eauto. Qed.

Lemma step_deeper depth : forall more tr x y, (depth <= more)%nat -> step P true depth tr x y -> step P true more tr x y.
Proof.
  induction depth as [|depth IH]; intros [|more] tr x y L (? & ? & ? & ? & t & ? & ? & ? & R); try lia; cbn;
    repeat split; auto; exists t; repeat split; auto; intros c C%R; try easy.
  destruct C as (p & a & b & ? & ? & ? & ? & W). exists p, a, b. repeat split; auto. eapply walk_weaken; [|exact W].
  intros ? ? ? [? ?]. split; [apply IH; [lia|]|]; easy.
Qed.

Section Path.
(** The values at the beginning of a path. *)
Variable origin : var -> Q.
Hypothesis Origin : in_domain_everywhere P origin.

Definition concrete (s : symbolic) : state := fun i => value (current s i) origin.

Lemma value_is_in_domain f : is_value f = true -> in_domain P (value f origin).
Proof. intros V. apply value_in_domain; [|easy]. intros I. unfold is_value in V. now rewrite I in V. Qed.

Lemma assigned_is_state indices values s : forallb is_value values = true -> is_state P (concrete s) -> is_state P (concrete (assign indices values s)).
Proof.
  intros V D i. specialize (D i). unfold concrete, current, assign in *.
  destruct (get_put_all i (combine indices values) s) as [(f & I%in_combine_r & ->)|[_ ->]]; [|easy]. exact (value_is_in_domain _ (each V I)).
Qed.

Lemma assigned_changes_only indices values s : changes_only indices (concrete s) (concrete (assign indices values s)).
Proof.
  intros i N. unfold concrete, current, assign. now destruct (get_put_all i (combine indices values) s) as [(f & I%in_combine_l & _)|[_ ->]].
Qed.

Lemma nth_is_in_domain values i : forallb is_value values = true -> in_domain P (value (nth i values (number 0)) origin).
Proof.
  intros V. apply value_is_in_domain. destruct (nth_in_or_default i values (number 0)) as [I| ->]; [exact (each V I) | apply orb_true_r].
Qed.

Lemma equations_hold s evaluate env : (forall f, value (evaluate f) origin == value f env) -> forall indices forms,
  length indices = length forms -> Forall (holds origin) (equations s indices (map evaluate forms)) -> has_values (concrete s) indices forms env.
Proof.
  intros E. induction indices as [|i rest IH]; intros [|f forms] L H; try easy; constructor.
  - apply Forall_inv in H. unfold holds in H. cbn [sign side equal] in H. rewrite value_difference, E in H. unfold concrete. lra.
  - apply IH; [now injection L | exact (Forall_inv_tail H)].
Qed.

Lemma product_holds p fixed env : Forall (holds env) (product_rows (p, fixed)) ->
  value (result p) env == value (left_factor p) env * value (right_factor p) env.
Proof.
  intros H. destruct fixed; pose proof (Forall_inv H) as A; pose proof (Forall_inv (Forall_inv_tail H)) as B; unfold holds in *;
    cbn [sign side equal] in *; rewrite value_difference, value_number in A; rewrite value_combination in B; cbn [weighted] in B; nra.
Qed.

Definition exact_step (forbidden : list nat) (depth : nat) (tr : transition) (x y : state) : Prop :=
  step P true depth tr x y /\ ~ In (to tr) forbidden.

(** The first step may begin in any state [x] that is equal to that of the path. *)
Lemma take_sound scope way : forall forbidden l s m last goals x, take scope forbidden l s way = Some (m, last, goals) ->
  Forall (holds origin) goals -> is_state P (concrete s) -> (forall i, x i == concrete s i) -> is_state P (concrete last) /\
  match way with
  | Arrive => m = l /\ last = s
  | _ => exists depth tr y, from tr = l /\ exact_step forbidden depth tr x y /\ walk (exact_step forbidden depth) (to tr) y m (concrete last)
  end.
Proof.
  induction way as [|h inner IHinner rest IHrest]; cbn [take]; intros forbidden l s m last goals x H G D X; [now succeeded|].
  assert (Walk : forall way forbidden l s m last, match way with
    | Arrive => m = l /\ last = s
    | _ => exists depth tr y, from tr = l /\ exact_step forbidden depth tr (concrete s) y /\ walk (exact_step forbidden depth) (to tr) y m (concrete last)
    end -> exists depth, walk (exact_step forbidden depth) l (concrete s) m (concrete last)).
  { clear. intros []; intros ? ? ? ? ? H; [destruct H as [-> ->]; exists O; constructor|].
    destruct H as (depth & tr & y & <- & ? & ?). exists depth. econstructor; eauto. }
  destruct (get _ transition_at) as [tr|] eqn:Tr; [apply Transitions in Tr|easy]. destruct (_ && _) eqn:Fits; [|easy].
  apply andb_prop in Fits as [[[[[[From%Nat.eqb_eq Exact%negb_true_iff]%andb_prop Allowed]%andb_prop Factors%Nat.eqb_eq]%andb_prop
    [_ Nexts]%andb_prop]%andb_prop [_ Temps]%andb_prop]%andb_prop _].
  set (next := assign (writes tr) _ s) in *. set (evaluate := substitute _) in *.
  match type of H with match ?call with _ => _ end = _ => destruct call as [of_call|] eqn:Call; [|easy] end.
  destruct (take _ _ _ _ rest) as [[[arrival final] later]|] eqn:Rest; [|easy]. injection H as <- <- <-.
  apply Forall_app in G as [Own [OfCall Later]%Forall_app]. pose proof (assigned_is_state (writes tr) _ s Nexts D) as D'. fold next in D'.
  destruct (IHrest _ _ _ _ _ _ (concrete next) Rest Later D' ltac:(easy)) as [Dfinal [onward Onward]%Walk]. split; [easy|].
  set (t i := value (nth i (temporary_values h) (number 0)) origin). set (env := valuation x (concrete next) t).
  assert (E : forall f, value (evaluate f) origin == value f env).
  { intros f. unfold evaluate. rewrite value_substitute. apply value_same. intros []; cbn; try easy. symmetry. apply X. }
  assert (Holds : Forall (holds env) (rows tr ++ flat_map product_rows (combine (products tr) (factors h)))).
  { rewrite Forall_map in Own. eapply Forall_impl; [|exact Own]. intros r. apply holds_map_row, E. }
  apply Forall_app in Holds as [Rows Products%Forall_flat_map].
  assert (Returns : exists depth, forall c, returns tr = Some c -> is_call P (step P true depth) c env).
  { destruct (returns tr) as [c|]; [|now exists O]. destruct (nth_error _ _) as [p|] eqn:Callee; [|easy].
    destruct (take _ _ _ _ inner) as [[[exited after] within]|] eqn:Inner; [|easy]. destruct (_ && _) eqn:Fits in Call; [|easy].
    apply andb_prop in Fits as [[[->%Nat.eqb_eq Given]%andb_prop L1%Nat.eqb_eq]%andb_prop L2%Nat.eqb_eq]. injection Call as <-.
    apply Forall_app in OfCall as [Passed [Within Answered]%Forall_app]. pose proof (assigned_is_state (parameters p) _ s Given D) as Dfirst.
    destruct (IHinner _ _ _ _ _ _ _ Inner Within Dfirst (fun i => Qeq_refl _)) as [_ [depth W]%Walk]. exists depth. intros ? [= <-].
    eexists p, _, _. repeat split; [easy | exact Dfirst | | | exact W]; eapply equations_hold; eauto. }
  destruct Returns as [depth Returns]. exists (S depth + onward)%nat, tr, (concrete next). split; [easy|]. split.
  - split; [|now destruct (memP (to tr) forbidden)]. apply (step_deeper (S depth)); [lia|]. cbn [step]. repeat split; auto.
    + intros i N. rewrite X. now apply assigned_changes_only.
    + exists t. repeat split; auto; [intros i; now apply nth_is_in_domain|]. apply Forall_forall. intros p I.
      destruct (in_combine_some p _ _ Factors I) as [fixed J]. exact (product_holds _ _ _ (every Products J)).
  - eapply walk_weaken; [|exact Onward]. intros ? ? ? [? ?]. split; [|easy]. apply (step_deeper onward); [lia|easy].
Qed.

End Path.

(** Whether a state lies in the piece with a number. *)
Definition in_piece (index l : nat) (x : state) : Prop := exists own env, get index piece_at = Some own /\ place own = l /\
  in_domain_everywhere P env /\ Forall (holds env) (condition own) /\ forall i, x i == env (Now i).

Definition any_step (tr : transition) (x y : state) : Prop := exists depth, step P true depth tr x y.
Definition reaches_piece (l : nat) (x : state) : Prop := exists index m y, walk any_step l x m y /\ in_piece index m y.
Definition goes_on (l : nat) (x : state) : Prop := exists tr y, from tr = l /\ any_step tr x y /\ reaches_piece (to tr) y.

Definition follow (scope : var -> bool) (given : list row) (l : nat) (s : symbolic) (p : path) : option obligation :=
  let? (arrival, last, goals) := take scope [] l s (way p) in let? own := get (into p) piece_at in
  require (place own =? arrival)%nat && are_values scope (parameter_values p) && (length (parameter_values p) =? parameter_count own)%nat;
  Some {| scope := scope; hypotheses := given;
          goals := goals ++ map (map_row (substitute (meaning last last (parameter_values p)))) (condition own) |}.

Lemma follow_sound scope given l s p o origin x : follow scope given l s p = Some o -> is_valid P o ->
  in_domain_everywhere P origin -> Forall (holds origin) given -> is_state P (concrete origin s) -> (forall i, x i == concrete origin s i) ->
  match way p with Arrive => in_piece (into p) l x | _ => goes_on l x end.
Proof.
  unfold follow. intros H V Origin Given D X. destruct (take _ _ _ _ _) as [[[arrival last] own_goals]|] eqn:Take; [|easy].
  destruct (get _ piece_at) as [own|] eqn:Own; [|easy]. destruct (_ && _) eqn:Fits; [|easy]. injection H as <-.
  apply andb_prop in Fits as [[Place%Nat.eqb_eq [_ Values]%andb_prop]%andb_prop _].
  destruct (proj1 (Forall_app _ _ _) (use_obligation P _ origin V Origin Given)) as [Goals Arrives]. rewrite Forall_map in Arrives.
  destruct (take_sound origin Origin _ _ _ _ _ _ _ _ x Take Goals D X) as [Dlast Way].
  assert (Inside : forall y, (forall i, y i == concrete origin last i) -> in_piece (into p) arrival y).
  { intros y Y. exists own, (fun v => value (meaning last last (parameter_values p) v) origin). repeat split; auto.
    - intros []; try apply Dlast. now apply nth_is_in_domain.
    - eapply Forall_impl; [|exact Arrives]. intros r. apply holds_map_row, value_substitute. }
  destruct (way p); [destruct Way as [<- ->]; auto|]. destruct Way as (depth & tr & y & ? & [? _] & W). exists tr, y. repeat split; auto; [now exists depth|].
  exists (into p), arrival, (concrete origin last). split; [|now apply Inside]. eapply walk_weaken; [|exact W]. intros ? ? ? [? _]. now exists depth.
Qed.

Fixpoint leave (scope : var -> bool) (given : list row) (index l : nat) (m : move) : option (list obligation) :=
  match m with
  | Go p => require match way p with Arrive => (index <? into p)%nat | _ => true end; let? o := follow scope given l nothing p in Some [o]
  | Branch on if_holds if_fails =>
      let? other := complement on in require within scope (side on);
      let? first := leave scope (given ++ [on]) index l if_holds in let? second := leave scope (given ++ [other]) index l if_fails in
      Some (first ++ second)
  end.

Definition moves_on (index l : nat) (x : state) : Prop := goes_on l x \/ exists later, (index < later)%nat /\ in_piece later l x.

Lemma leave_sound scope index l origin x m : in_domain_everywhere P origin -> (forall i, x i == origin (Now i)) -> forall given open,
  leave scope given index l m = Some open -> Forall (is_valid P) open -> Forall (holds origin) given -> moves_on index l x.
Proof.
  intros Origin X. assert (Fresh : forall i, origin (Now i) == concrete origin nothing i).
  { intros i. unfold concrete, current. now rewrite get_nothing, value_variable. }
  induction m as [p|on a IHa b IHb]; cbn [leave]; intros given open H V G.
  - destruct (follow _ _ _ _ _) as [o|] eqn:F; [|now succeeded]. destruct (match way p with Arrive => _ | _ => _ end) eqn:Later; [|easy].
    injection H as <-. apply follow_sound with (origin := origin) (x := x) in F; auto.
    + destruct (way p); [right; apply Nat.ltb_lt in Later; eauto | now left].
    + exact (Forall_inv V).
    + intros i. exact (in_domain_same _ _ _ (Fresh i) (Origin _)).
    + intros i. now rewrite X.
  - succeeded. apply Forall_app in V as [Va Vb]. destruct (either_holds on r origin); [easy | eapply IHa | eapply IHb]; eauto; apply Forall_app; auto.
Qed.

(** Gives the number of the parameters with the quotients, and the hypotheses. *)
Fixpoint divide (count : nat) (given : list row) (list : list (form * Q)) : option (nat * Datatypes.list row) :=
  match list with
  | [] => Some (count, given)
  | (e, k) :: rest =>
      let scope := in_scope (variables P) [] count in
      require integer P && is_whole k && is_positive k && is_integral e && within scope e && all_within scope given;
      let remainder := combination [(1, e); (- k, variable (Temp count))] in
      divide (S count) (given ++ [weak remainder; weak (difference (number k) remainder (-1))]) rest
  end.

Lemma divide_sound list : forall count given total all env, divide count given list = Some (total, all) ->
  in_domain_everywhere P env -> Forall (holds env) given ->
  exists more, in_domain_everywhere P more /\ Forall (holds more) all /\ forall i, more (Now i) = env (Now i).
Proof.
  induction list as [|[e k] rest IH]; cbn [divide]; intros count given total all env H D G; [succeeded; eauto|].
  destruct (_ && _) eqn:Fits; [|easy].
  apply andb_prop in Fits as [[[[[I K%is_whole_true]%andb_prop Positive%is_positive_true]%andb_prop E]%andb_prop We]%andb_prop Wg].
  destruct (value_in_domain P e env (fun _ => E) D I) as [z Z]. assert (Kz : (0 < Qnum k)%Z) by (rewrite Zlt_Qlt, <- K; easy).
  set (q := (z / Qnum k)%Z). set (more v := match v with Temp i => if (i =? count)%nat then inject_Z q else env v | _ => env v end).
  assert (Same : forall f, within (in_scope (variables P) [] count) f = true -> value f more == value f env).
  { intros f W. apply (value_within _ _ _ _ W). intros [| |i] L; try easy. apply Nat.ltb_lt in L. cbn. destruct (Nat.eqb_spec i count); [lia|easy]. }
  destruct (IH _ _ _ _ more H) as (final & ? & ? & ?); [| |eauto].
  - intros [| |i]; try apply D. cbn. destruct (i =? count)%nat; [now exists q | apply D].
  - apply Forall_app. split; [apply Forall_forall; intros r J; exact (holds_same _ _ _ (Same _ (each Wg J)) (every G J))|].
    assert (Bounds : (Qnum k * q <= z /\ z + 1 <= Qnum k * q + Qnum k)%Z) by (pose proof (Z.div_mod z (Qnum k)); pose proof (Z.mod_pos_bound z (Qnum k)); unfold q; lia).
    rewrite !Zle_Qle, !inject_Z_plus, !inject_Z_mult, <- K, <- Z in Bounds. change (inject_Z 1) with 1 in Bounds.
    repeat constructor; unfold holds; cbn [sign side weak]; rewrite ?value_difference, ?value_number, value_combination; cbn [weighted];
      rewrite value_variable, (Same e We); unfold more; rewrite Nat.eqb_refl; lra.
Qed.

Definition piece_obligations '((index, own) : nat * piece) : option (list obligation) :=
  require all_within (in_scope (variables P) [] (parameter_count own)) (condition own);
  let? (count, given) := divide (parameter_count own) (condition own) (quotients own) in
  leave (in_scope (variables P) [] count) given index (place own) (Proofs.onward own).

Lemma pieces_go_on count : (forall index own, get index piece_at = Some own ->
    (index < count)%nat /\ exists open, piece_obligations (index, own) = Some open /\ Forall (is_valid P) open) ->
  forall l x, reaches_piece l x -> goes_on l x.
Proof.
  intros Checked l x (index & m & y & [l' x'|tr a b ? ? ? ?] & Inside); [|exists tr, b; repeat split; auto; red; eauto].
  remember (count - index)%nat as left eqn:Left. revert index Left Inside. induction left as [left IH] using lt_wf_ind.
  intros index -> (own & env & Own & <- & D & Condition & X). destruct (Checked _ _ Own) as (Below & open & H & V).
  unfold piece_obligations in H. destruct (all_within _ _); [|easy]. destruct (divide _ _ _) as [[total given]|] eqn:Divide; [|easy].
  destruct (divide_sound _ _ _ _ _ env Divide D Condition) as (more & Dmore & Given & Same).
  destruct (leave_sound _ _ _ more x' _ Dmore ltac:(intros i; now rewrite Same) _ _ H V Given) as [?|(later & L & Later)]; [easy|].
  apply (IH (count - later)%nat) with (index := later); auto. lia.
Qed.

End Rule.

Lemma run_of_closed_set P (inside : nat -> state -> Prop) first : is_state P first -> inside (start P) first ->
  (forall l x, inside l x -> exists tr y, from tr = l /\ any_step P tr x y /\ inside (to tr) y) -> is_true P RunsForEver.
Proof.
  intros D Begins Closed.
  destruct (dependent_choice (fun a => inside (fst a) (snd a))
    (fun a b => exists depth tr, step P true depth tr (snd a) (snd b) /\ from tr = fst a /\ to tr = fst b) (start P, first)) as (f & F0 & F); [|easy|].
  - intros [l x] (tr & y & ? & [depth ?] & ?)%Closed. exists (to tr, y). eauto 6.
  - exists (fun n => fst (f n)), (fun n => snd (f n)). unfold infinite_run. rewrite F0. repeat split; [easy | apply F].
Qed.

Definition recurrent_obligations (P : problem) (data : recurrent_set) : option (list obligation) :=
  let (transition_at, listed) := (table_of (numbered O (transitions P)), numbered O (pieces data)) in
  let (piece_at, values) := (table_of listed, map number (first_state data)) in
  require (length values =? variables P)%nat && forallb (is_value P) values;
  let? of_stem := follow P transition_at piece_at (fun _ => false) [] (start P) (assign (seq O (variables P)) values nothing) (stem data) in
  let? of_pieces := all_of (piece_obligations P transition_at piece_at) listed in Some (of_stem :: concat of_pieces).

Lemma recurrent_sound P data open : recurrent_obligations P data = Some open -> Forall (is_valid P) open -> is_true P RunsForEver.
Proof.
  unfold recurrent_obligations. set (transition_at := table_of (numbered O (transitions P))). set (piece_at := table_of (numbered O (pieces data))).
  set (s := assign _ _ _). intros H V. destruct (_ && _) eqn:Fits; [apply andb_prop in Fits as [_ Values]|easy].
  destruct (follow _ _ _ _ _ _ _ _) as [of_stem|] eqn:Stem; [|easy]. destruct (all_of _ _) as [of_pieces|] eqn:Pieces; [|easy]. injection H as <-.
  assert (Transitions : forall id tr, get id transition_at = Some tr -> In tr (transitions P)) by now intros id tr I%get_table_of%in_combine_r.
  assert (Origin : in_domain_everywhere P (fun _ => 0)) by (intros v; apply in_domain_zero).
  assert (D : is_state P (concrete (fun _ => 0) s)).
  { apply assigned_is_state; auto. intros i. apply value_is_in_domain; [easy|]. unfold current. rewrite get_nothing. apply orb_true_r. }
  apply (run_of_closed_set P (reaches_piece P piece_at) _ D).
  - apply follow_sound with (origin := fun _ => 0) (x := concrete (fun _ => 0) s) in Stem; try easy; [|exact (Forall_inv V)].
    destruct (way (stem data)); [do 3 eexists; split; [constructor | exact Stem]|].
    destruct Stem as (tr & y & <- & ? & index & m & z & ? & ?). exists index, m, z. split; [econstructor; eauto | easy].
  - apply (pieces_go_on P transition_at piece_at Transitions (length (pieces data))). intros index own I%get_table_of. split.
    + apply in_combine_l, in_seq in I. lia.
    + destruct (all_of_each Pieces I) as (own_open & ? & J). exists own_open. split; [easy|]. apply Forall_inv_tail, Forall_concat in V. exact (every V J).
Qed.
