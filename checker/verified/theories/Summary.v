(** * The problem as a program, and the rule summary *)

From Rankcert Require Export Invariant.

Definition forms_of (tr : transition) : list form :=
  map side (rows tr) ++ match returns tr with Some c => arguments c ++ answers c | None => [] end.

Definition edge_of (watched : nat -> bool) (tr : transition) : edge := {|
  source := from tr; target := to tr; live := watched (from tr) && watched (to tr); written := writes tr;
  temps := temporaries tr; guard := rows tr; called := returns tr |}.

Definition plain_edge (from to : nat) (rows : list row) : edge :=
  {| source := from; target := to; live := false; written := []; temps := O; guard := rows; called := None |}.

Lemma plain_edge_moves P returned from to rows x :
  is_state P x -> Forall (holds (valuation x x x)) rows -> moves P returned (plain_edge from to rows) x x.
Proof. intros D H. exists x. now repeat split. Qed.

Definition first_store (P : problem) (watched : nat -> bool) : store :=
  replace empty_store [] (map (edge_of watched) (transitions P) ++ [plain_edge (locations P) (start P) []]).

Lemma first_store_contains P watched tr : In tr (transitions P) -> contains (first_store P watched) (edge_of watched tr).
Proof. intros I. apply replace_adds, in_or_app. auto using in_map. Qed.

(** What the steps of the problem know of a return. *)
Definition comes_back (P : problem) (c : call) (env : var -> Q) : Prop := exists depth, is_call P (step P false depth) c env.

Section Rule.
Variable P : problem.
Notation n := (variables P).

(** The variables that a summary may mention, each with what a return puts for it. *)
Definition meanings (p : procedure) (c : call) : list (nat * form) := combine (results p) (answers c) ++ numbered n (arguments c).

Definition is_summarised (known : cases) (c : call) (env : var -> Q) : Prop := forall p, nth_error (procedures P) (callee c) = Some p ->
  exists x l, in_case known (exit p) x l /\ forall i f, In (i, f) (meanings p c) -> x i == value f env.

Definition instance (values : table form) (r : row) : option row :=
  require within (fun v => match v with Now i => has i values | _ => false end) (side r);
  Some (map_row (substitute (fun v => match v with Now i => match get i values with Some f => f | None => number 0 end | _ => number 0 end)) r).

(** For a return whose procedure's exit is listed, its number and its copies. *)
Definition assume (known : cases) '((id, e) : nat * edge) : option (list (nat * list edge)) :=
  match called e with None => Some [] | Some c =>
    let? p := nth_error (procedures P) (callee c) in
    match get (exit p) known with None => Some [] | Some own =>
      let values := table_of (meanings p c) in
      let? copies := all_of (fun case => option_map (with_rows e) (all_of (instance values) (snd case))) own in Some [(id, copies)]
    end
  end.

Definition assume_summaries (known : cases) (s : store) : option store :=
  let? found := all_of (assume known) (select s (seq O (length (transitions P)))) in
  Some (replace s (map fst (concat found)) (flat_map snd (concat found))).

Lemma assuming_simulates known (returned : call -> (var -> Q) -> Prop) s new wanted : (forall c env, returned c env -> is_summarised known c env) ->
  assume_summaries known s = Some new -> simulates P returned s new wanted (fun l _ l' => l = l').
Proof.
  unfold assume_summaries. intros Summarised H. destruct (all_of _ _) as [found|] eqn:Found; [|easy]. injection H as <-.
  apply replacing_simulates. intros id e x x' t ([j copies] & Ej & I)%in_map_iff E D A _. cbn in Ej. subst j.
  destruct (proj1 (in_concat _ _) I) as (one & ([j same] & Assume & [_ E']%in_select)%(all_of_source Found) & J). unfold assume in Assume.
  destruct (called same) as [c|] eqn:Called; [|now succeeded]. destruct (nth_error _ _) as [p|] eqn:Callee; [|easy].
  destruct (get (exit p) known) as [own|] eqn:Own; [|now succeeded]. destruct (all_of _ own) as [made|] eqn:Made; [|easy].
  injection Assume as <-. destruct J as [[= -> ->]|[]]. assert (same = e) as -> by congruence.
  destruct (Summarised c (valuation x x' t) ltac:(now apply A) p Callee) as (y & l & (condition & Case & Holds) & Values).
  unfold cases_at in Case. rewrite Own in Case. destruct (all_of_each Made Case) as (new & New & K). cbn [snd] in New.
  destruct (all_of _ condition) as [more|] eqn:More; [|easy]. injection New as <-. exists (with_rows e more). repeat split; auto.
  - apply in_flat_map. eexists. split; [exact I | exact K].
  - exists t. apply allows_copy; [easy|]. apply Forall_forall. intros r (stated & Instance & M)%(all_of_source More). unfold instance in Instance.
    destruct (within _ _) eqn:W; [|easy]. injection Instance as <-. eapply holds_map_row; [|exact (every Holds M)].
    rewrite value_substitute. apply (value_within _ _ _ _ W). intros [i| |]; try easy. unfold has.
    destruct (get i _) eqn:G; [|easy]. intros _. symmetry. now apply Values, get_table_of.
Qed.

(** The i-th argument of the call in hand is the variable n + i. *)
Definition entrance (p : procedure) : edge :=
  plain_edge (locations P) (entry p) (map (fun '(k, i) => equal (difference (variable (Now i)) (variable (Now k)) 0)) (numbered n (parameters p))).

Definition calls_store : store :=
  let s := first_store P (fun _ => true) in
  replace s (flat_map (fun p => map fst (incoming s (entry p))) (procedures P)) (map entrance (procedures P)).

Definition is_below (v : var) : bool := match v with Now i | Next i => (i <? n)%nat | Temp _ => true end.

(** That the problem leaves the variables from n on to the arguments. Each problem that is well formed does. *)
Definition leaves_room : bool :=
  forallb (fun tr => forallb (within is_below) (forms_of tr)) (transitions P) &&
  forallb (fun p => forallb (fun i => (i <? n)%nat) (parameters p ++ results p)) (procedures P).

Definition extended (given x : state) : state := fun i => if (i <? n)%nat then x i else given i.

Lemma value_extended given f x x' t : within is_below f = true ->
  value f (valuation (extended given x) (extended given x') t) == value f (valuation x x' t).
Proof. intros W. apply (value_within _ _ _ _ W). unfold extended. intros []; cbn -[Nat.ltb]; try easy; now intros ->. Qed.

Lemma extended_is_state given x : is_state P given -> is_state P x -> is_state P (extended given x).
Proof. intros G D i. unfold extended. now destruct (i <? n)%nat. Qed.

Lemma has_values_pair x indices forms env i f : has_values x indices forms env -> In (i, f) (combine indices forms) -> x i == value f env.
Proof. induction 1; cbn; [easy|]. intros [[= <- <-]|]; auto. Qed.

Lemma has_values_nth x indices forms env : has_values x indices forms env ->
  forall k f, nth_error forms k = Some f -> x (nth k indices O) == value f env.
Proof. induction 1; intros [|k] g; cbn; try easy; [now intros [= <-] | auto]. Qed.

Section Induction.
Variables (known : cases) (assumed refined : store).
Hypothesis Room : leaves_room = true.
Hypothesis Assumed : assume_summaries known calls_store = Some assumed.
Hypothesis Refined : simulates P (is_summarised known) assumed refined (fun _ => True) (in_case known).
Hypothesis Begins : forall x, in_case known (locations P) x (locations P).

Lemma stays_in_a_case e x x' l : contains calls_store e -> is_state P x -> moves P (is_summarised known) e x x' ->
  in_case known (source e) x l -> exists l', in_case known (target e) x' l'.
Proof.
  intros [id E] D [t A] C.
  destruct (assuming_simulates known _ _ _ (fun _ => True) (fun _ _ H => H) Assumed id e x x' t (source e)) as (e' & [id' E'] & S & _ & [t' A'] & ->); auto.
  rewrite <- S in C. destruct (Refined id' e' x x' t' l) as (e'' & _ & _ & _ & _ & ?); eauto.
Qed.

Lemma calls_are_summarised depth : forall c env, is_call P (step P false depth) c env -> is_summarised known c env.
Proof.
  destruct (andb_prop _ _ Room) as [Forms Lists]. induction depth as [depth IH] using lt_wf_ind.
  intros c env (p & x & y & Callee & D & Arguments & Results & Walk) same Same. assert (same = p) as -> by congruence.
  pose proof (nth_error_In _ _ Callee) as Listed. pose proof (fun i I => each (a := i) (each Lists Listed) I) as Small. cbn beta in Small.
  set (given k := x (nth (k - n) (parameters p) O)). assert (G : is_state P given) by (intros k; apply D).
  assert (Argument : forall z k, (n <= k)%nat -> extended given z k = given k).
  { intros z k L. unfold extended. destruct (Nat.ltb_spec k n); [lia|easy]. }
  assert (Own : forall z i, In i (parameters p ++ results p) -> extended given z i = z i) by (intros z i I; unfold extended; now rewrite Small).
  assert (Entered : exists l, in_case known (entry p) (extended given x) l).
  { apply (stays_in_a_case (entrance p) (extended given x) _ (locations P)); auto using extended_is_state; [now apply replace_adds, in_map|].
    apply plain_edge_moves; auto using extended_is_state. apply Forall_map, Forall_forall. intros [k i] [L N]%in_numbered.
    unfold holds. cbn [sign side equal]. rewrite value_difference, !value_variable. cbn [valuation].
    rewrite (Argument x k), Own by eauto using in_or_app, nth_error_In. unfold given. rewrite (nth_error_nth _ _ _ N). lra. }
  assert (Left : exists l, in_case known (exit p) (extended given y) l).
  { clear Arguments Results Argument Own. clearbody given. induction Walk as [|tr a b l z [Step Inner] _ Later]; [easy|].
    assert (Facts : In tr (transitions P) /\ is_state P b /\ changes_only (writes tr) a b /\ exists t, is_state P t /\
      Forall (holds (valuation a b t)) (rows tr) /\ forall c, returns tr = Some c -> is_summarised known c (valuation a b t)).
    { destruct depth; destruct Step as (? & _ & ? & ? & t & ? & ? & _ & R); repeat split; auto; exists t; repeat split; auto;
        intros inner I%R; [easy | eauto]. }
    destruct Facts as (I & Db & C & t & Dt & Rows & Returns), Entered as [k Case]. apply Later; [easy|].
    pose proof (fun f I' => value_extended given f a b t (each (each Forms I) I')) as Values. unfold forms_of in Values.
    apply (stays_in_a_case (edge_of (fun _ => true) tr) (extended given a) _ k); auto using extended_is_state.
    - destruct (first_store_contains P (fun _ => true) tr I) as [id E]. apply (replace_keeps _ _ _ id); [easy|]. contradict Inner.
      apply in_flat_map in Inner as (q & Q & ([j other] & Ej & [E' T]%in_incoming)%in_map_iff). cbn in Ej. subst j.
      apply in_map_iff. exists q. split; [|easy]. rewrite <- T. now replace other with (edge_of (fun _ => true) tr) by congruence.
    - exists t. repeat split; auto using extended_is_state; cbn [edge_of written guard called].
      + intros i N. unfold extended. destruct (i <? n)%nat; [auto | easy].
      + apply Forall_forall. intros r J. eapply holds_same; [|exact (every Rows J)]. auto using in_or_app, in_map.
      + intros inner R q Q. destruct (Returns inner R q Q) as (w & m & ? & Meant). exists w, m. split; [easy|]. intros i f J.
        rewrite (Meant i f J). symmetry. apply Values. rewrite R, !in_app_iff. apply in_app_or in J as [J|J]; apply in_combine_r in J; auto. }
  destruct Left as [l Case]. exists (extended given y), l. split; [easy|]. intros i f [I|[L N]%in_numbered]%in_app_or.
  - rewrite Own by eauto using in_or_app, in_combine_l. eauto using has_values_pair.
  - rewrite Argument by easy. exact (has_values_nth _ _ _ _ Arguments _ _ N).
Qed.

End Induction.

Definition summary (p : program) (data : division) : outcome :=
  let width := (n + fold_right Nat.max O (map (fun p => length (parameters p)) (procedures P)))%nat in
  require leaves_room;
  let? (known, _) := admit_cases P width {| stored := empty_store; place_count := S (locations P) |} data in
  let? assumed := assume_summaries known calls_store in
  let? (_, open) := refine width known assumed (targets data) in
  let? s := assume_summaries known (stored p) in with_store p s open.

Lemma summary_sound p data : keeps_bad P (comes_back P) p (summary p data).
Proof.
  unfold summary, with_store. intros next open H V. succeeded. eapply simulation_keeps_bad; [eapply assuming_simulates; [|eassumption] | easy].
  intros inner env [depth Call]. eapply calls_are_summarised; eauto using refine_simulates, entry_is_in_its_case.
Qed.

End Rule.
