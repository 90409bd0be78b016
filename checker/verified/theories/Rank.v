(** * The rules rank and eventual *)

From Coq Require Import Classical.
From Rankcert Require Export Runs.
From Rankcert Require Import Descent.

Section Rules.
Variable P : problem.
Variable returned : call -> (var -> Q) -> Prop.
Notation n := (variables P).

(** The live transitions within some locations that no live transition enters, and the numbers of those that leave them. *)
Definition enclose {A} (p : program) (places : table A) : option (list (nat * edge) * list nat) :=
  let s := stored p in
  let inner := filter (fun entry => live (snd entry)) (gather s (incoming s) (keys places)) in
  require forallb (may_be_named P p) (keys places) && forallb (fun entry => has (source (snd entry)) places) inner;
  Some (inner, map fst (filter (fun entry => negb (has (target (snd entry)) places)) (flat_map (outgoing s) (keys places)))).

(** A live run that leaves cannot come back. So it is enough to think of one that stays within. *)
Lemma enclosed_keeps_bad {A} p (places : table A) inner leaving falling : enclose p places = Some (inner, leaving) ->
  (forall id, In id falling -> In id (map fst inner)) ->
  (forall id e x, is_live_run P returned (stored p) id e x -> (forall k, In (id k, e k) inner) -> eventually (fun k => ~ In (id k) falling)) ->
  bad P returned (stored p) -> bad P returned (retire (stored p) (falling ++ leaving)).
Proof.
  unfold enclose. set (s := stored p). set (found := filter _ (gather _ _ _)). intros H Sub Within.
  destruct (_ && _) eqn:Closed; [|easy]. apply andb_prop in Closed as [_ Closed]. injection H as <- <-.
  apply retiring_keeps_bad. intros id e x R.
  assert (Inner : forall k, has (source (e (S k))) places = true -> In (id k, e k) found).
  { intros k. destruct (R k) as (E & L & _ & _ & ->). intros T%has_keys. apply filter_In. split; [|easy].
    apply (in_gather _ _ _ (target (e k))); auto. now apply in_incoming. }
  assert (Leaves : forall k, In (id k) (map fst (filter (fun entry => negb (has (target (snd entry)) places)) (flat_map (outgoing s) (keys places)))) ->
    has (source (e k)) places = true /\ has (source (e (S k))) places = false).
  { intros k ([j other] & Ej & [(l & L%has_keys & [E <-]%in_outgoing)%in_flat_map T%negb_true_iff]%filter_In)%in_map_iff. cbn in *. subst j.
    destruct (R k) as (E' & _ & _ & _ & ->). now replace (e k) with other by congruence. }
  destruct (classic (exists N, has (source (e N)) places = false)) as [[N Out]|Never].
  - exists N. intros k L. assert (Away : has (source (e k)) places = false).
    { induction L as [|k L IH]; [easy|]. apply not_true_is_false. intros I%Inner%(each Closed). cbn in I. congruence. }
    intros [([j other] & Ej & I)%Sub%in_map_iff|[? _]%Leaves]%in_app_or; [|congruence]. cbn in Ej. subst j.
    pose proof (each Closed I) as Source. apply filter_In in I as [[_ E]%in_select _]. destruct (R k) as [E' _]. cbn in Source. congruence.
  - assert (Stays : forall k, has (source (e k)) places = true) by (intros k; apply not_false_is_true; eauto).
    destruct (Within id e x R) as [N F]; [auto|]. exists N. intros k L [I|[_ Out]%Leaves]%in_app_or; [exact (F k L I)|]. now rewrite Stays in Out.
Qed.

(** ** rank *)

(** [before + rate * f(x) - g(x') + amount >= 0] *)
Definition fall (written : list nat) (before : form) (rate : Q) (f g : form) (amount : Q) : row :=
  weak (combination [(1, before); (rate, f); (-1, rename (after written) g); (1, number amount)]).

Lemma fall_holds written before rate f g amount x x' t : changes_only written x x' ->
  within (in_state n) before = true -> within (in_state n) f = true -> within (in_state n) g = true ->
  holds (valuation x x' t) (fall written before rate f g amount) -> apply g x' <= rate * apply f x + apply before x + amount.
Proof.
  intros C B F G. unfold holds. cbn [fall weak sign side]. rewrite value_combination. cbn [weighted].
  rewrite value_number, (value_after n), !(value_before n) by easy. lra.
Qed.

Fixpoint falling_goals (written : list nat) (amount : Q) (before : form) (rates : list Q) (fs gs : list form) : list row :=
  match rates, fs, gs with
  | rate :: rates, f :: fs, g :: gs => fall written before rate f g amount :: falling_goals written amount f rates fs gs
  | _, _, _ => [weak before]
  end.

Definition resting_goals (written : list nat) (fs gs : list form) : list row :=
  map (fun '(f, g) => fall written (number 0) 1 f g 0) (combine fs gs).

Definition goals_of (written : list nat) (rates : list Q) (is_falling : bool) (fs gs : list form) : list row :=
  match is_falling, rates with
  | false, _ => resting_goals written fs gs
  | true, [] => falling_goals written (-1) (number 0) (map (fun _ => 1) fs) fs gs
  | true, _ => strict (negated (hd (number 0) fs) 0) :: falling_goals written 0 (number 0) rates fs gs
  end.

Fixpoint are_descending (large : Q) (rates : list Q) : bool :=
  match rates with [] => true | rate :: rest => is_positive rate && Qle_bool rate large && are_descending rate rest end.

Definition are_phases_of (depth : nat) (fs : list form) : bool := (length fs =? depth)%nat && forallb (within (in_state n)) fs.

Section Sequence.
(** A run, with the variables that each step writes and whether it falls. *)
Variables (x t : nat -> state) (written : nat -> list nat) (falls : nat -> bool).
Hypothesis often : forall N, exists k, (N <= k)%nat /\ falls k = true.
Hypothesis frames : forall k, changes_only (written k) (x k) (x (S k)).
Let env k := valuation (x k) (x (S k)) (t k).

(** What is demanded at each step of the phases from some point on. *)
Definition is_demanded (amount : Q) (before : nat -> form) (rates : list Q) (fs : nat -> list form) : Prop := forall k,
  are_phases_of (length rates) (fs k) = true /\ within (in_state n) (before k) = true /\ Forall (holds (env k))
    (if falls k then falling_goals (written k) amount (before k) rates (fs k) (fs (S k)) else resting_goals (written k) (fs k) (fs (S k))).

Lemma next_phase amount before rate rates fs : is_demanded amount before (rate :: rates) fs ->
  let first k := hd (number 0) (fs k) in
  follows falls rate (fun k => apply (before k) (x k) + amount) (fun k => apply (first k) (x k)) /\
  is_demanded amount first rates (fun k => tl (fs k)).
Proof.
  intros H first. split; intros k; destruct (H k) as (F & B & Goals), (H (S k)) as (G & _); unfold first, are_phases_of in *;
    (destruct (fs k) as [|f later]; [easy|]); (destruct (fs (S k)) as [|g next]; [easy|]); cbn [length forallb hd tl] in *; succeeded.
  - destruct (falls k); apply Forall_inv, fall_holds in Goals; auto; [|unfold apply at 3 in Goals; rewrite value_number in Goals]; lra.
  - repeat split; [now apply andb_true_intro | easy |]. destruct (falls k); exact (Forall_inv_tail Goals).
Qed.

Lemma no_descent amount rates : amount <= 0 -> forall large before fs, 0 < large -> are_descending large rates = true ->
  is_demanded amount before rates fs -> ~ is_dragged falls large (fun k => apply (before k) (x k)).
Proof.
  intros Amount. induction rates as [|rate rest IH]; intros large before fs Large Order H Dragged.
  - destruct (dragged_is_negative falls often _ _ Large Dragged) as (k & Falls & Negative). destruct (H k) as (_ & B & Goals).
    rewrite Falls in Goals. apply Forall_inv in Goals. unfold holds, env in Goals. cbn [sign side weak] in Goals.
    rewrite (value_before n) in Goals by easy. lra.
  - cbn in Order. apply andb_prop in Order as [[R%is_positive_true L%Qle_bool_iff]%andb_prop Order].
    apply next_phase in H as [F H]. apply (IH rate _ _ R Order H). eapply (drags_next falls often large); [lra| |exact F].
    destruct Dragged as (c & C & N & B). exists c. split; [easy|]. exists N. intros k K%B. lra.
Qed.

Definition are_rates (depth : nat) (rates : list Q) : bool :=
  match rates with [] => true | first :: _ => (length rates =? depth)%nat && are_descending first rates end.

Lemma finitely_many depth rates fs : are_rates (S depth) rates = true -> (forall k, are_phases_of (S depth) (fs k) = true) ->
  ~ forall k, Forall (holds (env k)) (goals_of (written k) rates (falls k) (fs k) (fs (S k))).
Proof.
  intros Rates Phases Goals. destruct rates as [|rate rest].
  - assert (Ones : forall k, map (fun _ => 1) (fs k) = repeat 1 (S depth)).
    { intros k. destruct (andb_prop _ _ (Phases k)) as [<-%Nat.eqb_eq _]. induction (fs k); cbn; congruence. }
    destruct (next_phase (-1) (fun _ => number 0) 1 (repeat 1 depth) fs) as [F H].
    { intros k. cbn [length]. rewrite repeat_length. repeat split; auto. specialize (Goals k). unfold goals_of in Goals. now rewrite Ones in Goals. }
    eapply (no_descent (-1) (repeat 1 depth) ltac:(lra) 1); [lra | clear; now induction depth | exact H |].
    apply (drags_next falls often 1 1 (fun _ => -1)); [lra | apply minus_one_is_dragged |]. intros k. specialize (F k). cbn beta in F.
    destruct (falls k); [|easy]. unfold apply at 3 in F. rewrite value_number in F. lra.
  - apply andb_prop in Rates as [Length%Nat.eqb_eq [[R%is_positive_true _]%andb_prop Order]%andb_prop].
    destruct (next_phase 0 (fun _ => number 0) rate rest fs) as [F H].
    { intros k. rewrite Length. repeat split; auto. specialize (Goals k). destruct (falls k); [exact (Forall_inv_tail Goals) | easy]. }
    apply (no_descent 0 rest ltac:(lra) rate _ _ R Order H), negative_is_dragged; auto.
    intros k Falls. specialize (Goals k). rewrite Falls in Goals. apply Forall_inv in Goals. unfold holds, env in Goals.
    cbn [sign side strict] in Goals. rewrite value_negated, (value_before n) in Goals; [lra|]. apply (H k).
Qed.

End Sequence.

Definition phases_at (functions : table (list form)) (l : nat) : list form := match get l functions with Some fs => fs | None => [] end.

Definition rank (p : program) (data : ranking) : outcome :=
  let by_location := table_of (functions data) in
  let? (_, first) := hd_error (functions data) in
  match length first with O => None | S depth =>
    require are_rates (S depth) (rates data) && are_distinct (map fst (functions data)) &&
      forallb (fun entry => are_phases_of (S depth) (snd entry)) (functions data);
    let? (inner, leaving) := enclose p by_location in
    let (numbers, falling) := (set_of (map fst inner), set_of (falls data)) in
    require forallb (fun id => has id numbers) (falls data);
    with_store p (retire (stored p) (falls data ++ leaving)) (map (fun '(id, e) => obligation_of n e
      (goals_of (written e) (rates data) (has id falling) (phases_at by_location (source e)) (phases_at by_location (target e)))) inner)
  end.

Lemma run_has_temporaries s id e x : is_live_run P returned s id e x -> exists t, forall k, allows P returned (e k) (x k) (x (S k)) (t k).
Proof. intros R. apply (ClassicalEpsilon.choice (fun k => allows P returned (e k) (x k) (x (S k)))). apply R. Qed.

Lemma inner_begins_within {A} p (places : table A) inner leaving id e :
  enclose p places = Some (inner, leaving) -> In (id, e) inner -> has (source e) places = true.
Proof.
  unfold enclose. intros H I. destruct (_ && _) eqn:Closed; [|easy]. apply andb_prop in Closed as [_ Closed].
  injection H as <- <-. exact (each Closed I).
Qed.

Lemma rank_sound p data : keeps_bad P returned p (rank p data).
Proof.
  unfold rank, with_store. intros next open H V.
  destruct (hd_error _) as [[any first]|]; [|easy]. destruct (length first) as [|depth]; [easy|].
  destruct (_ && _) eqn:Form; [|easy]. apply andb_prop in Form as [[Rates _]%andb_prop Phases].
  destruct (enclose _ _) as [[inner leaving]|] eqn:Enclosed; [|easy]. destruct (forallb _ (falls data)) eqn:Sub; [|easy].
  injection H as <- <-. apply (enclosed_keeps_bad _ _ _ _ _ Enclosed); [intros id I%(each Sub); now apply has_set_of|].
  intros id e x R Inner. destruct (run_has_temporaries _ _ _ _ R) as [t A]. apply NNPP. intros Often.
  apply (finitely_many x t (fun k => written (e k)) (fun k => has (id k) (set_of (falls data)))) with
    (depth := depth) (rates := rates data) (fs := fun k => phases_at (table_of (functions data)) (source (e k))); auto.
  - intros N. apply NNPP. contradict Often. exists N. intros k L I%has_set_of. eauto.
  - apply A.
  - intros k. pose proof (inner_begins_within _ _ _ _ _ _ Enclosed (Inner k)) as Has. unfold has, phases_at in *.
    destruct (get _ _) eqn:G; [|easy]. exact (each Phases (get_table_of _ _ _ G)).
  - intros k. destruct (R k) as (_ & _ & D & _ & ->). rewrite Forall_map in V. exact (goals_hold _ _ _ _ _ _ _ _ (every V (Inner k)) D (A k)).
Qed.

(** ** eventual *)

Definition eventual_obligations (data : eventual) (e : edge) : list obligation := [
  obligation_of n e (map (fun f => weak (difference (rename (after (written e)) f) f (-1))) (increasing data));
  obligation_of n (with_rows e (map (fun f => weak (difference f (number (threshold data)) 0)) (increasing data)))
    (goals_of (written e) [] true [rho data] [rho data])].

Definition is_well_formed_eventual (data : eventual) : bool :=
  negb (is_empty (increasing data)) && forallb (within (in_state n)) (increasing data) && within (in_state n) (rho data).

Lemma phases_hold written x x' t fs : changes_only written x x' -> forallb (within (in_state n)) fs = true ->
  forall before q, within (in_state n) before = true -> q == apply before x ->
  Forall (holds (valuation x x' t)) (falling_goals written (-1) before (map (fun _ => 1) fs) fs fs) -> are_phases q fs x x'.
Proof.
  intros C. induction fs as [|f rest IH]; cbn [forallb map falling_goals are_phases]; intros W before q B E Goals.
  - apply Forall_inv in Goals. unfold holds in Goals. cbn [sign side weak] in Goals. rewrite (value_before n) in Goals by easy. lra.
  - apply andb_prop in W as [F W]. split; [apply Forall_inv, fall_holds in Goals; auto; lra|].
    apply (IH W f); try easy. exact (Forall_inv_tail Goals).
Qed.

Lemma eventual_holds data e x x' t : is_well_formed_eventual data = true -> Forall (is_valid P) (eventual_obligations data e) ->
  is_state P x -> allows P returned e x x' t -> are_eventual (rho data) (increasing data) (threshold data) x x'.
Proof.
  intros [[_ Fs]%andb_prop Rho]%andb_prop V D A. assert (C : changes_only (written e) x x') by apply A. split.
  - pose proof (goals_hold _ _ _ _ _ _ _ _ (Forall_inv V) D A) as G. rewrite Forall_map in G. apply Forall_forall. intros f I.
    pose proof (each Fs I). apply (every G) in I. unfold holds in I. cbn [sign side weak] in I.
    rewrite value_difference, (value_after n), (value_before n) in I by easy. lra.
  - intros Above. apply (phases_hold (written e) _ _ t) with (before := number 0); auto; [cbn; now rewrite Rho | symmetry; apply value_number |].
    eapply (goals_hold P returned); [exact (Forall_inv (Forall_inv_tail V)) | easy |]. apply allows_copy; [easy|].
    apply Forall_map, Forall_forall. intros f I. pose proof (each Fs I). apply (every Above) in I. unfold holds. cbn [sign side weak].
    rewrite value_difference, value_number, (value_before n) by easy. lra.
Qed.

Definition rank_eventually (p : program) (data : eventual) : outcome :=
  require is_well_formed_eventual data;
  let? (inner, leaving) := enclose p (set_of [head data]) in
  with_store p (retire (stored p) (map fst inner ++ leaving)) (flat_map (fun entry => eventual_obligations data (snd entry)) inner).

Lemma eventual_sound p data : keeps_bad P returned p (rank_eventually p data).
Proof.
  unfold rank_eventually, with_store. intros next open H V. destruct (is_well_formed_eventual data) eqn:Form; [|easy].
  destruct (enclose _ _) as [[inner leaving]|] eqn:Enclosed; [|easy]. injection H as <- <-.
  apply (enclosed_keeps_bad _ _ _ _ _ Enclosed); [easy|]. intros id e x R Inner. exfalso.
  assert (Steps : forall k, are_eventual (rho data) (increasing data) (threshold data) (x k) (x (S k))).
  { intros k. destruct (R k) as (_ & _ & D & [t A] & _). apply (eventual_holds _ (e k) _ _ t); auto.
    apply Forall_flat_map in V. exact (every V (Inner k)). }
  assert (Above : eventually (fun k => Forall (fun f => threshold data <= apply f (x k)) (increasing data))).
  { pose proof (fun k => proj1 (Steps k)) as Rises. clear - Rises. induction (increasing data) as [|f rest IH]; [now exists O|].
    destruct (eventually_both _ _ (IH (fun k => Forall_inv_tail (Rises k))) (sinks (fun k => - apply f (x k)) (- threshold data)
      ltac:(exists O; intros k _; pose proof (Forall_inv (Rises k)); cbn beta in *; lra))) as [N H].
    exists N. intros k [? ?]%H. constructor; [lra|easy]. }
  destruct Above as [N Above]. pose proof (fun k L => proj2 (Steps k) (Above k L)) as Ranks. cbn [are_phases] in Ranks.
  destruct (sinks (fun k => apply (rho data) (x k)) (-1)) as [M Low]; [exists N; intros k [? _]%Ranks; lra|].
  specialize (Low (M + N)%nat ltac:(lia)). destruct (Ranks (M + N)%nat ltac:(lia)). lra.
Qed.

End Rules.
