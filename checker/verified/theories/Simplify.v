(** * The rules trim, drop, weaken and split *)

From Rankcert Require Export Runs.

Section Rules.
Variable P : problem.
Variable returned : call -> (var -> Q) -> Prop.
Notation keeps_bad := (keeps_bad P returned).

Definition is_live (entry : nat * edge) : bool := live (snd entry).

Definition trim (p : program) (l : nat) : outcome :=
  require may_be_named P p l;
  let (ins, outs) := (incoming (stored p) l, outgoing (stored p) l) in
  if is_empty ins || is_empty outs then with_store p (replace (stored p) (map fst (ins ++ outs)) []) []
  else require forallb (fun entry => negb (is_live entry)) ins; with_store p (retire (stored p) (map fst outs)) [].

Lemma not_in_empty {A} (list : list A) a : is_empty list = true -> ~ In a list.
Proof. now destruct list. Qed.

Lemma trim_sound p l : keeps_bad p (trim p l).
Proof.
  unfold trim, with_store. intros next open H _. set (s := stored p) in *.
  destruct (may_be_named P p l) eqn:N; [apply named_is_no_entry in N|easy]. destruct (_ || _) eqn:E; succeeded; cbn [stored].
  - apply simulation_keeps_bad with (same := fun k _ k' => k = k' /\ (is_empty (incoming s l) = true -> k <> l)); [|auto].
    intros id e x x' t k' A D M (after & [j J] & S) [<- Away].
    assert (T : target e <> l).
    { intros <-. apply orb_prop in E as [E|E]; [apply (not_in_empty _ (id, e) E), in_incoming | apply (not_in_empty _ (j, after) E), in_outgoing]; easy. }
    assert (F : source e <> l).
    { intros <-. apply orb_prop in E as [E|E]; [now apply Away | apply (not_in_empty _ (id, e) E), in_outgoing; easy]. }
    exists e. repeat split; auto; [|now exists t]. apply (replace_keeps _ _ _ id); [easy|].
    intros ([i other] & <- & [[? ?]%in_incoming|[? ?]%in_outgoing]%in_app_or)%in_map_iff; cbn in A; congruence.
  - apply retiring_keeps_bad. intros id e x R. exists 1%nat. intros [|n] L; [lia|].
    intros ([i other] & Ei & [A S]%in_outgoing)%in_map_iff. cbn in Ei. subst i.
    destruct (R n) as (Before & Live & _ & _ & Joins), (R (Datatypes.S n)) as (Here & _).
    assert (I : In (id n, e n) (incoming s l)) by (apply in_incoming; split; congruence).
    match goal with H : forallb _ _ = true |- _ => apply (each H) in I end. unfold is_live in I. cbn in I. now rewrite Live in I.
Qed.

Fixpoint trim_all (p : program) (places : list nat) : outcome :=
  match places with [] => Some (p, []) | l :: rest => let? (next, _) := trim p l in trim_all next rest end.

Lemma trim_all_sound places : forall p, keeps_bad p (trim_all p places).
Proof.
  induction places as [|l rest IH]; cbn [trim_all]; intros p next open H V B; [now succeeded|].
  destruct (trim p l) as [[middle none]|] eqn:T; [|easy]. apply (IH _ _ _ H V), (trim_sound _ _ _ _ T); [|easy].
  unfold trim, with_store in T. now succeeded.
Qed.

Definition drop (p : program) (id : nat) : outcome :=
  let? e := edge_at (stored p) id in with_store p (replace (stored p) [id] []) [obligation_of (variables P) e [absurd]].

Lemma replacing_keeps_bad s ids new :
  (forall id e x x' t, In id ids -> edge_at s id = Some e -> is_state P x -> allows P returned e x x' t ->
     exists e', In e' new /\ source e' = source e /\ target e' = target e /\ (live e = true -> live e' = true) /\ moves P returned e' x x') ->
  bad P returned s -> bad P returned (replace s ids new).
Proof. intros H. eapply simulation_keeps_bad; [apply replacing_simulates; eauto | easy]. Qed.

Lemma drop_sound p id : keeps_bad p (drop p id).
Proof.
  unfold drop, with_store. intros next open H V. succeeded. apply replacing_keeps_bad. intros j other x x' t [<-|[]] E D A.
  assert (other = e) as -> by congruence. exfalso. eapply absurd_fails, Forall_inv, goals_hold; eauto. exact (Forall_inv V).
Qed.

Definition split_on (p : program) (id : nat) (on : row) : outcome :=
  let? e := edge_at (stored p) id in let? other := complement on in
  require within (in_scope (variables P) (written e) (temps e)) (side on);
  with_store p (replace (stored p) [id] [with_rows e [on]; with_rows e [other]]) [].

Lemma split_sound p id on : keeps_bad p (split_on p id on).
Proof.
  unfold split_on, with_store. intros next open H _. succeeded. apply replacing_keeps_bad. intros j other x x' t [<-|[]] E D A.
  assert (other = e) as -> by congruence.
  destruct (either_holds on r (valuation x x' t)); [easy | exists (with_rows e [on]) | exists (with_rows e [r])];
    cbn [In]; repeat split; auto; exists t; apply allows_copy; auto.
Qed.

(** In the goals for an old transition, x stands for each x' that it does not write. *)
Definition as_written (written : list nat) (v : var) : var := match v with Next i => after written (Now i) | _ => v end.

Definition weaken (p : program) (ids : list nat) (new_rows : list row) : outcome :=
  let? olds := all_of (edge_at (stored p)) ids in let? first := hd_error olds in
  require are_distinct ids && forallb (fun e => (source e =? source first) && (target e =? target first))%nat olds;
  let merged := {|
    source := source first; target := target first; live := existsb live olds; written := fold_right union [] (map written olds);
    temps := fold_right Nat.max O (map temps olds); guard := new_rows; called := None |} in
  require all_within (in_scope (variables P) (written merged) (temps merged)) new_rows;
  with_store p (replace (stored p) ids [merged]) (map (fun e => {|
    scope := in_scope (variables P) (written e) (temps merged); hypotheses := guard e;
    goals := map (map_row (rename (as_written (written e)))) new_rows |}) olds).

Lemma weaken_sound p ids new_rows : keeps_bad p (weaken p ids new_rows).
Proof.
  unfold weaken, with_store. intros next open H V. destruct (all_of _ ids) as [olds|] eqn:Olds; [|easy]. succeeded.
  apply replacing_keeps_bad. intros id old x x' t I E D (D' & Dt & C & G & _).
  destruct (all_of_each Olds I) as (same & E' & J). assert (same = old) as -> by congruence.
  match goal with H : forallb _ olds = true |- _ => apply (fun H => each H J), andb_prop in H as [S%Nat.eqb_eq T%Nat.eqb_eq] end.
  eexists. split; [now left|]. cbn. repeat split; auto; [intros; apply existsb_exists; eauto|]. exists t. repeat split; auto; cbn; try easy.
  - intros i N. apply C. contradict N. clear - J N. induction olds as [|a rest IH]; [easy|]. apply in_union. destruct J as [->|J]; auto.
  - rewrite Forall_map in V. apply (fun V => every V J), (fun V => use_obligation P _ (valuation x x' t) V) in V; auto using valuation_in_domain.
    cbn in V. rewrite Forall_map in V. eapply Forall_impl; [|exact V]. intros r. apply holds_map_row. rewrite value_rename.
    apply value_same. intros []; try reflexivity. now apply after_value.
Qed.

End Rules.
