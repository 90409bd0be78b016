(** * A bound as a claim about a problem with fuel

    A run that exceeds the bound gives one of that problem which stays at its last location. *)

From Coq Require Import Qround.
From Rankcert Require Export Summary.
From Rankcert Require Import Binomial.

Lemma room_is_whole k n : exists z, room k n == inject_Z z.
Proof.
  induction n as [|n [z E]]; [now exists 0%Z|]. exists (Z.of_nat k * z + 1)%Z. cbn [room]. now rewrite E, inject_Z_plus, inject_Z_mult.
Qed.

Lemma room_is_large k n : (1 <= k)%nat -> of_nat n <= room k n.
Proof.
  intros K%of_nat_le. change (of_nat 1) with 1 in K. induction n as [|n IH]; [easy|]. cbn [room]. fold (of_nat k).
  rewrite of_nat_next. pose proof (of_nat_from_zero n). nra.
Qed.

Lemma some_room_suffices k x fs : (1 <= k)%nat -> exists most, Forall (fun f => apply f x <= room k most) fs.
Proof.
  intros K. assert (exists most, Forall (fun f => apply f x <= of_nat most) fs) as [most All].
  { induction fs as [|f later [most IH]]; [now exists O|]. exists (Nat.max most (Z.to_nat (Qceiling (apply f x)))). constructor.
    - eapply Qle_trans; [apply Qle_ceiling|]. unfold of_nat. rewrite <- Zle_Qle. lia.
    - eapply Forall_impl; [|exact IH]. intros g L. eapply Qle_trans; [exact L|]. apply of_nat_le. lia. }
  exists most. eapply Forall_impl; [|exact All]. intros f L. eapply Qle_trans; [exact L | now apply room_is_large].
Qed.

Lemma numbered_has {A} (a : A) items : forall first k, nth_error items k = Some a -> In ((first + k)%nat, a) (numbered first items).
Proof.
  induction items as [|b rest IH]; intros first [|k] N; try easy; cbn in *.
  - left. rewrite Nat.add_0_r. congruence.
  - right. rewrite <- Nat.add_succ_comm. now apply IH.
Qed.

Section Fuel.
Variable P : problem.
Variable b : bound.
Notation n := (variables P).
Notation exceeded := (S (locations P)).

Definition is_exceeded (l : nat) : bool := (l =? exceeded)%nat.

(** A copy without products and return, with another target, further writes and further rows. *)
Definition extended (tr : transition) (target : nat) (also : list nat) (more : list row) : transition := {|
  from := from tr; to := target; writes := writes tr ++ also; temporaries := temporaries tr; rows := rows tr ++ more;
  products := []; approximate := false; returns := None |}.

Definition idle (from to : nat) : transition :=
  {| from := from; to := to; writes := []; temporaries := O; rows := []; products := []; approximate := false; returns := None |}.

Definition filling (tr : transition) : transition :=
  extended tr (to tr) [n] (map (fun f => weak (difference (variable (Next n)) (rename (after (writes tr)) f) 0)) (limits b)).
Definition spending (tr : transition) : transition :=
  extended tr (to tr) [n] [equal (combination [(of_nat (base b), variable (Next n)); (-1, variable (Now n)); (1, number 1)])].
Definition exceeding (tr : transition) : transition := extended tr exceeded [] [weak (negated (variable (Now n)) 0)].

Definition with_fuel : problem :=
  let all := numbered O (transitions P) in let counts := set_of (counted b) in let restarts := set_of (starts b) in {|
  integer := integer P; variables := S n; locations := S exceeded; start := locations P; procedures := [];
  transitions :=
    map (fun '(id, tr) => if has id restarts then filling tr else if has id counts then spending tr else extended tr (to tr) [] []) all ++
    [filling (idle (locations P) (start P)); idle exceeded exceeded] ++
    flat_map (fun '(id, tr) => if has id counts then [exceeding tr] else []) all |}.

Definition is_no_fuel (v : var) : bool := match v with Now i | Next i => negb (i =? n)%nat | Temp _ => true end.

(** The last test holds of any problem that the format allows. *)
Definition fits : bool :=
  let count := length (transitions P) in
  (1 <=? base b)%nat && forallb (fun id => id <? count)%nat (counted b ++ starts b) &&
  forallb (within (in_state n)) (limits b) && forallb (fun tr => all_within is_no_fuel (rows tr)) (transitions P).

Definition fuelled (x : state) (most : nat) : state := fun i => if (i =? n)%nat then room (base b) most else x i.

Lemma fuelled_is_state x most : is_state P x -> is_state with_fuel (fuelled x most).
Proof. intros D i. unfold fuelled. destruct (i =? n)%nat; [intros _; apply room_is_whole | apply D]. Qed.

Lemma fuel_of x most : fuelled x most n = room (base b) most.
Proof. unfold fuelled. now rewrite Nat.eqb_refl. Qed.

Notation program := (first_store with_fuel is_exceeded).
Notation returned := (comes_back with_fuel).
Definition has_exceeded (l : nat) (x : state) : Prop := l = exceeded /\ is_state with_fuel x.
Notation leads := (leads with_fuel returned program has_exceeded).

(** A step of the problem, as far as its rows say. *)
Definition may_step (tr : transition) (x y t : state) : Prop :=
  is_state P y /\ is_state P t /\ changes_only (writes tr) x y /\ all_within is_no_fuel (rows tr) = true /\
  Forall (holds (valuation x y t)) (rows tr).

Lemma leads_back tr target also more x y t before later :
  In (extended tr target also more) (transitions with_fuel) -> may_step tr x y t -> In n also \/ later = before ->
  Forall (holds (valuation (fuelled x before) (fuelled y later) t)) more ->
  leads target (fuelled y later) -> leads (from tr) (fuelled x before).
Proof.
  intros I (Y & T & C & Scope & Rows) Kept More.
  apply (onward_by _ _ _ _ (edge_of is_exceeded (extended tr target also more))); [now apply first_store_contains|].
  exists t. split; [now apply fuelled_is_state|]. split; [exact T|]. split; [|split; [|easy]]; cbn.
  - intros i Unwritten. rewrite in_app_iff in Unwritten. unfold fuelled. destruct (Nat.eqb_spec i n) as [->|]; [|apply C; tauto].
    destruct Kept as [| ->]; [tauto|easy].
  - apply Forall_app. split; [|easy]. apply Forall_forall. intros r R. eapply holds_same; [|exact (every Rows R)].
    apply (value_within _ _ _ _ (each Scope R)). unfold fuelled. intros [i|i|i]; cbn; [| |easy]; now intros ->%negb_true_iff.
Qed.

Hypothesis Fits : fits = true.

Lemma step_may_step depth tr x y : step P false depth tr x y -> exists t, may_step tr x y t.
Proof.
  apply andb_prop in Fits as [_ Scopes].
  destruct depth; intros (I & _ & ? & ? & t & ? & ? & _); exists t; repeat split; auto; exact (each Scopes I).
Qed.

Lemma leads_back_filling tr x y t before most : In (filling tr) (transitions with_fuel) -> may_step tr x y t ->
  Forall (fun f => apply f y <= room (base b) most) (limits b) -> leads (to tr) (fuelled y most) -> leads (from tr) (fuelled x before).
Proof.
  intros I Step Enough. apply (leads_back _ _ _ _ _ _ _ _ _ I Step); [cbn; auto|].
  apply andb_prop in Fits as [[_ Scope]%andb_prop _]. apply Forall_map, Forall_forall. intros f F. unfold holds. cbn [weak sign side].
  rewrite value_difference, value_variable, value_rename. cbn [valuation]. rewrite fuel_of.
  rewrite (value_within _ _ _ (at_state y) (each Scope F)); [pose proof (every Enough F) as L; unfold apply, at_state in *; lra|].
  intros [i| |]; try easy. intros Small%Nat.ltb_lt. cbn. unfold fuelled.
  destruct (memP i (writes tr)) as [Written|Kept]; cbn; (destruct (Nat.eqb_spec i n); [lia|]); [easy|]. symmetry. now apply Step.
Qed.

Lemma has_copy id tr : nth_error (transitions P) id = Some tr ->
  In (if in_dec Nat.eq_dec id (starts b) then filling tr else
      if in_dec Nat.eq_dec id (counted b) then spending tr else extended tr (to tr) [] []) (transitions with_fuel).
Proof.
  intros N. apply in_or_app. left. apply in_map_iff. exists (id, tr). split; [|exact (numbered_has _ _ O _ N)].
  assert (Same : forall list, has id (set_of list) = if in_dec Nat.eq_dec id list then true else false).
  { intros list. destruct (in_dec _ _ _); [|apply not_true_is_false]; now rewrite has_set_of. }
  rewrite !Same. now destruct (in_dec Nat.eq_dec id (starts b)), (in_dec Nat.eq_dec id (counted b)).
Qed.

Hypothesis Never : ~ bad with_fuel returned program.

Lemma entry_never_leads x : is_state with_fuel x -> ~ leads (locations P) x.
Proof.
  intros D L. apply Never. exists has_exceeded, x. split; [|split; [easy|]].
  - intros l y [-> Y]. split; [easy|]. exists (edge_of is_exceeded (idle exceeded exceeded)), y. repeat split; auto.
    + apply first_store_contains, in_or_app. cbn. auto.
    + cbn. now rewrite Nat.eqb_refl.
    + exists y. repeat split; try easy. constructor.
  - apply (onward_by _ _ _ _ (plain_edge (locations with_fuel) (start with_fuel) []) _ x); [|now apply plain_edge_moves|exact L].
    apply replace_adds, in_or_app. cbn. auto.
Qed.

(** With enough fuel at first, the problem with fuel follows each run, and has some left. *)
Lemma follows first count l x : has_counted P b first count l x -> forall most,
  Forall (fun f => apply f first <= room (base b) most) (limits b) -> (count <= most)%nat /\ ~ leads l (fuelled x (most - count)).
Proof.
  induction 1 as [x D|first count x id tr depth y _ IH N [t Step]%step_may_step Start|first count x id tr depth y _ IH N [t Step]%step_may_step Start];
    intros most Enough.
  - split; [lia|]. rewrite Nat.sub_0_r. intros L. apply (entry_never_leads (fuelled x O)); [now apply fuelled_is_state|].
    apply (leads_back_filling (idle (locations P) (start P)) x x x O most); auto; [apply in_or_app; cbn; auto | repeat split; try easy; constructor].
  - split; [lia|]. rewrite Nat.sub_0_r. intros L. destruct (some_room_suffices (base b) first (limits b)) as [old Old].
    { apply Nat.leb_le. now apply andb_prop in Fits as [[[? _]%andb_prop _]%andb_prop _]. }
    apply (IH old Old). apply has_copy in N. destruct (in_dec _ _ _); [|easy]. eapply leads_back_filling; eauto.
  - destruct (IH most Enough) as [Within Safe]. pose proof (has_copy _ _ N) as Copy.
    destruct (in_dec _ id (starts b)) as [Is|Not]; [easy|]. destruct (in_dec _ id (counted b)) as [Counts|Free].
    2: { split; [easy|]. contradict Safe. apply (leads_back _ _ _ _ _ _ _ _ (most - count) Copy Step); auto. }
    destruct (most - count)%nat as [|left] eqn:Left.
    + destruct Safe. apply (leads_back tr exceeded [] [weak (negated (variable (Now n)) 0)] x y t O O); auto.
      * do 2 (apply in_or_app; right). apply in_flat_map. exists (id, tr). split; [exact (numbered_has _ _ O _ N)|].
        apply has_set_of in Counts as ->. now left.
      * repeat constructor. unfold holds. cbn [weak sign side]. rewrite value_negated, value_variable. cbn [valuation]. now rewrite fuel_of.
      * apply arrived. split; [easy|]. apply fuelled_is_state, Step.
    + split; [lia|]. replace (most - S count)%nat with left by lia. contradict Safe.
      apply (leads_back _ _ _ _ _ _ _ _ left Copy Step); cbn [In]; auto. constructor; [|easy]. unfold holds. cbn [equal sign side].
      rewrite value_combination. cbn [weighted]. rewrite !value_variable, value_number. cbn [valuation]. rewrite !fuel_of.
      cbn [room]. unfold of_nat. lra.
Qed.

Lemma fuel_suffices : is_bounded P b.
Proof. intros first count l x most Run Enough. exact (proj1 (follows _ _ _ _ Run most Enough)). Qed.

End Fuel.
