(** * The rule chain *)

From Rankcert Require Export Runs.

Fixpoint position (i : nat) (list : list nat) (first : nat) : option nat :=
  match list with [] => None | j :: rest => if (j =? i)%nat then Some first else position i rest (S first) end.

Lemma position_found i list : forall first, match position i list first with
  | Some k => (first <= k)%nat /\ nth (k - first) list O = i
  | None => ~ In i list
  end.
Proof.
  induction list as [|j rest IH]; cbn [position]; intros first; [easy|]. destruct (Nat.eqb_spec j i) as [->|N].
  - now rewrite Nat.sub_diag.
  - specialize (IH (S first)). destruct (position i rest _) as [k|]; [|cbn; tauto].
    destruct IH. replace (k - first)%nat with (S (k - S first)) by lia. split; [lia|easy].
Qed.

(** Each transition of a program passes this. Checking it here saves proving that of every rule. *)
Definition has_own_temporaries (e : edge) : bool :=
  all_within (fun v => match v with Temp k => (k <? temps e)%nat | _ => true end) (guard e).

Section Composition.
Variables a b : edge.

Definition both : list nat := filter (fun i => mem i (written b)) (written a).

(** The variable for a value between the two steps. *)
Definition between (both : list nat) (i : nat) : var :=
  match position i both O with Some k => Temp (temps a + temps b + k) | None => after (written a) (Now i) end.
Definition in_first (both : list nat) (v : var) : var := match v with Next i => between both i | _ => v end.
Definition in_second (both : list nat) (v : var) : var :=
  match v with Now i => between both i | Next _ => v | Temp k => Temp (temps a + k) end.

Definition compose : edge := let both := both in {|
  source := source a; target := target b; live := live a && live b; written := union (written a) (written b);
  temps := temps a + temps b + length both;
  guard := map (map_row (rename (in_first both))) (guard a) ++ map (map_row (rename (in_second both))) (guard b); called := None |}.

Lemma compose_moves P returned x y z : has_own_temporaries a = true -> has_own_temporaries b = true ->
  moves P returned a x y -> moves P returned b y z -> moves P returned compose x z.
Proof.
  intros Wa Wb (ta & Dy & Da & Ca & Ga & _) (tb & Dz & Db & Cb & Gb & _).
  set (t k := if (k <? temps a)%nat then ta k else if (k <? temps a + temps b)%nat then tb (k - temps a)%nat
              else y (nth (k - temps a - temps b) both O)).
  assert (B : forall i, valuation x z t (between both i) == y i).
  { intros i. unfold between. pose proof (position_found i both O) as F. destruct (position i both O) as [k|]; cbn.
    - unfold t. destruct (Nat.ltb_spec (temps a + temps b + k) (temps a)), (Nat.ltb_spec (temps a + temps b + k) (temps a + temps b)); try lia.
      replace (temps a + temps b + k - temps a - temps b)%nat with (k - 0)%nat by lia. now rewrite (proj2 F).
    - destruct (memP i (written a)); cbn; [|symmetry; auto]. apply Cb. contradict F. apply filter_In. now destruct (memP i (written b)). }
  exists t. repeat split; try easy.
  - intros k. unfold t. destruct (k <? _)%nat; [|destruct (k <? _)%nat]; auto.
  - intros i N. cbn in N. rewrite (Cb i), (Ca i); [easy| |]; contradict N; apply in_union; auto.
  - apply Forall_app. split; apply Forall_map, Forall_forall; intros r I.
    + eapply holds_map_row; [|exact (every Ga I)]. rewrite value_rename. apply (value_within _ _ _ _ (each Wa I)).
      intros [i|i|k] W; [easy | apply B |]. cbn [in_first valuation]. unfold t. now rewrite W.
    + eapply holds_map_row; [|exact (every Gb I)]. rewrite value_rename. apply (value_within _ _ _ _ (each Wb I)).
      intros [i|i|k] W; [apply B | easy |]. cbn [in_second valuation]. unfold t. apply Nat.ltb_lt in W.
      destruct (Nat.ltb_spec (temps a + k) (temps a)), (Nat.ltb_spec (temps a + k) (temps a + temps b)); try lia.
      now replace (temps a + k - temps a)%nat with k by lia.
Qed.

End Composition.

Definition chain (P : problem) (p : program) (id : nat) : outcome :=
  let? a := edge_at (stored p) id in
  let seconds := map snd (outgoing (stored p) (target a)) in
  require may_be_named P p (target a) && has_own_temporaries a && forallb has_own_temporaries seconds;
  with_store p (replace (stored p) [id] (map (compose a) seconds)) [].

Lemma chain_sound P returned p id : keeps_bad P returned p (chain P p id).
Proof.
  unfold chain, with_store. intros next open H _ (inside & first & T & D & L). succeeded. rename e into a. cbn [stored].
  set (s := stored p) in *. set (new := replace s [id] _).
  assert (Kept : forall e, contains s e -> e = a \/ contains new e).
  { intros e [j E]. destruct (Nat.eq_dec j id); [left; congruence | right]. apply (replace_keeps _ _ _ j); cbn; intuition. }
  assert (Joined : forall b x y z, contains s b -> source b = target a -> moves P returned a x y -> moves P returned b y z ->
    contains new (compose a b) /\ moves P returned (compose a b) x z).
  { intros b x y z [j E] S Ma Mb. assert (I : In b (map snd (outgoing s (target a)))) by now apply (in_map snd _ (j, b)), in_outgoing.
    split; [apply replace_adds, in_map, I|]. eapply compose_moves; eauto. eapply each; eauto. }
  exists inside, first. split; [|split; [easy|]].
  - intros l x (Dx & e & y & C & Le & <- & M & I)%T. split; [easy|]. destruct (Kept e C) as [->|?]; [|eauto 7].
    apply T in I as (_ & b & z & Cb & Lb & S & Mb & I). destruct (Joined b x y z); auto.
    exists (compose a b), z. cbn [compose live source target]. rewrite Le, Lb. auto.
  - enough (leads P returned new inside (locations P) first /\
      forall x, locations P = target a -> moves P returned a x first -> leads P returned new inside (source a) x) by tauto.
    clear D. induction L as [l y I|b y z C M _ [Onward Through]].
    + split; [now apply arrived|]. intros x -> Ma. apply T in I as (_ & b & z & ? & _ & ? & ? & I). destruct (Joined b x y z); auto.
      apply (onward_by _ _ _ _ (compose a b) x z); auto. now apply arrived.
    + split; [destruct (Kept b C) as [->|?]; [auto | eapply onward_by; eauto]|].
      intros x S Ma. destruct (Joined b x y z); auto. now apply (onward_by _ _ _ _ (compose a b) x z).
Qed.
