(** * The rule lasting *)

From Rankcert Require Export Runs.

(** For each key, the least of its numbers. *)
Definition least_of (pairs : list (nat * nat)) : table nat :=
  fold_right (fun '(k, n) known => put k (match get k known with Some m => Nat.min n m | None => n end) known) nothing pairs.

Lemma least_of_below k n pairs : In (k, n) pairs -> exists m, get k (least_of pairs) = Some m /\ (m <= n)%nat.
Proof.
  induction pairs as [|[j a] rest IH]; [easy|]. cbn [least_of fold_right]. fold (least_of rest). rewrite get_put. intros [[= -> ->]|I].
  - rewrite Nat.eqb_refl. eexists. split; [easy|]. destruct (get k _); lia.
  - destruct (IH I) as (m & G & ?). destruct (Nat.eqb_spec j k) as [->|]; [|eauto]. rewrite G. eexists. split; [easy|lia].
Qed.

(** Whether no variable of a row is written up to a layer. *)
Definition lasts (first_write : table nat) (layer : nat) (r : row) : bool :=
  within (fun v => match v with
    | Now i => match get i first_write with Some first => (layer <? first)%nat | None => true end
    | _ => false
    end) (side r).

Section Rule.
Variable P : problem.
Variable returned : call -> (var -> Q) -> Prop.

(** One transition into a layer: the variables that it writes within the layers, or what has to be shown if it enters them. *)
Definition arrive (layer_of : table nat) (facts : list row) '((_, e) : nat * edge) : option (list (nat * nat) * list obligation) :=
  let? layer := get (target e) layer_of in
  match get (source e) layer_of with
  | Some earlier => require (earlier <=? layer)%nat; Some (map (fun i => (i, layer)) (written e), [])
  | None => Some ([], [obligation_of (variables P) e (rows_after (written e) facts)])
  end.

Definition use (s : store) (layer_of first_write : table nat) (facts : table row) '((id, index) : nat * nat) : option (nat * bool * list row) :=
  let? e := edge_at s id in let? r := get index facts in let? layer := get (source e) layer_of in
  require lasts first_write layer r; Some (id, true, [r]).

Definition add_lasting (p : program) (data : lasting) : outcome :=
  let s := stored p in
  let layer_of := table_of (flat_map (fun '(layer, places) => map (fun l => (l, layer)) places) (numbered O (layers data))) in
  require all_within (in_state (variables P)) (facts data) && are_distinct (concat (layers data)) && forallb (may_be_named P p) (keys layer_of);
  let? arrivals := all_of (arrive layer_of (facts data)) (gather s (incoming s) (keys layer_of)) in
  let? changes := all_of (use s layer_of (least_of (flat_map fst arrivals)) (table_of (numbered O (facts data)))) (uses data) in
  with_store p (fold_left amend changes s) (flat_map snd arrivals).

Lemma lasting_sound p data : keeps_bad P returned p (add_lasting p data).
Proof.
  unfold add_lasting, with_store. set (s := stored p). set (layer_of := table_of (flat_map _ _)). intros next open H V.
  destruct (_ && _) eqn:Form; [|easy]. apply andb_prop in Form as [[Closed _]%andb_prop Named].
  destruct (all_of (arrive _ _) _) as [arrivals|] eqn:Arrivals; [|easy]. set (first_write := least_of _) in H.
  destruct (all_of (use _ _ _ _) _) as [changes|] eqn:Changes; [|easy]. injection H as <- <-. cbn [stored].
  apply simulation_keeps_bad with (same := fun l x l' => l = l' /\
    forall layer r, get l layer_of = Some layer -> In r (facts data) -> lasts first_write layer r = true -> holds (at_state x) r).
  2: { intros x. split; [easy|]. intros layer r G. exfalso. apply (named_is_no_entry P p (locations P)); [|easy].
       apply (each Named), in_keys. congruence. }
  intros id e x x' t ? E D A _ [<- Before]. destruct (amend_all changes s id e E) as (new & E' & ? & T & W & C & L & R).
  exists new. repeat split; auto; [now exists id | | |].
  - intros Le. apply (L Le). intros more ([j index] & U & _)%(all_of_source Changes). unfold use in U. now succeeded.
  - exists t. destruct A as (? & ? & ? & G & ?). unfold allows. rewrite W, C. repeat split; auto. apply Forall_forall.
    intros r [I|(stays & more & ([j index] & U & _)%(all_of_source Changes) & I)]%R; [exact (every G I)|]. unfold use in U.
    destruct (edge_at s j) as [same|] eqn:Ej; [|easy]. destruct (get index _) as [fact|] eqn:F; [|easy].
    destruct (get (source same) _) as [layer|] eqn:Layer; [|easy]. destruct (lasts _ layer fact) eqn:Lasts; [|easy].
    injection U as -> <- <-. change (edge_at s id = Some e) in E. assert (same = e) as -> by congruence. destruct I as [->|[]].
    apply get_table_of, in_combine_r in F. eapply holds_same; [exact (value_before _ _ _ _ _ (each Closed F)) | eauto].
  - intros layer r G I Lasts.
    assert (J : In (id, e) (gather s (incoming s) (keys layer_of))).
    { apply (in_gather _ _ _ (target e)); [apply in_keys; congruence | now apply in_incoming | easy]. }
    destruct (all_of_each Arrivals J) as ([writes own] & Arrive & K). unfold arrive in Arrive. rewrite G in Arrive.
    destruct (get (source e) layer_of) as [earlier|].
    + destruct (Nat.leb_spec earlier layer); [|easy]. injection Arrive as <- <-. apply (holds_same _ _ (at_state x)).
      * apply (value_within _ _ _ _ Lasts). intros [i| |]; try easy. intros Unwritten. apply A. intros Wi.
        destruct (least_of_below i layer (flat_map fst arrivals)) as (m & Gm & ?).
        { apply in_flat_map. eexists. split; [exact K|]. apply (in_map (fun i => (i, layer))), Wi. }
        fold first_write in Gm. rewrite Gm in Unwritten. apply Nat.ltb_lt in Unwritten. lia.
      * apply (Before earlier); auto. apply forallb_forall. intros term M%(each Lasts). destruct (fst term) as [i| |]; try easy.
        destruct (get i first_write); [|easy]. apply Nat.ltb_lt in M. apply Nat.ltb_lt. lia.
    + injection Arrive as <- <-. refine (every _ I). eapply rows_after_hold; [eassumption | apply A |]. eapply goals_hold; eauto.
      apply (every V), in_flat_map. eexists. split; [exact K | now left].
Qed.

End Rule.
