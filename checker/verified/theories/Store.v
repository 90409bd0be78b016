(** * The transitions of a program, by their numbers and by their ends *)

From Rankcert Require Export Kernel.
Local Open Scope nat_scope.

Record edge := {
  source : nat; target : nat; live : bool; written : list nat; temps : nat; guard : list row; called : option call }.

(** For each location, a set with the numbers of its transitions. *)
Definition index := table (table unit).
Definition members (l : nat) (ix : index) : table unit := match get l ix with Some set => set | None => nothing end.
Definition enter (l id : nat) (ix : index) : index := put l (put id tt (members l ix)) ix.
Definition strike (l id : nat) (ix : index) : index := put l (delete id (members l ix)) ix.

Definition is_complete (edges : table edge) (end_of : edge -> nat) (ix : index) : Prop :=
  forall id e, get id edges = Some e -> get id (members (end_of e) ix) <> None.

Record store := {
  edges : table edge; count : nat; leaving : index; entering : index;
  is_tidy : (forall id, count <= id -> get id edges = None) /\ is_complete edges source leaving /\ is_complete edges target entering }.

Definition edge_at (s : store) (id : nat) : option edge := get id (edges s).

Ltac by_cases := repeat (rewrite ?get_put, ?get_delete in *; match goal with
  | |- context [?a =? ?b] => destruct (Nat.eqb_spec a b)
  | _ : context [?a =? ?b] |- _ => destruct (Nat.eqb_spec a b)
  end).

Lemma members_put l k set ix : members l (put k set ix) = if k =? l then set else members l ix.
Proof. unfold members. rewrite get_put. now destruct (k =? l). Qed.

Lemma enter_complete edges end_of ix id e :
  is_complete edges end_of ix -> is_complete (put id e edges) end_of (enter (end_of e) id ix).
Proof. intros C j other H. specialize (C j other). unfold enter. rewrite members_put. by_cases; succeeded; intuition congruence. Qed.

Lemma strike_complete edges end_of ix id l :
  is_complete edges end_of ix -> is_complete (delete id edges) end_of (strike l id ix).
Proof. intros C j other H. specialize (C j other). unfold strike. rewrite members_put. by_cases; succeeded; intuition congruence. Qed.

Definition empty_store : store.
Proof. refine {| edges := nothing; count := 0; leaving := nothing; entering := nothing |}. abstract easy. Defined.

Definition insert (s : store) (e : edge) : store.
Proof.
  refine {| edges := put (count s) e (edges s); count := S (count s);
            leaving := enter (source e) (count s) (leaving s); entering := enter (target e) (count s) (entering s) |}.
  abstract (destruct (is_tidy s) as (F & ? & ?); repeat split; auto using enter_complete; intros; by_cases; [lia | apply F; lia]).
Defined.

Definition remove (s : store) (id : nat) : store.
Proof.
  refine match edge_at s id with
  | Some e => {| edges := delete id (edges s); count := count s;
                 leaving := strike (source e) id (leaving s); entering := strike (target e) id (entering s) |}
  | None => s
  end.
  abstract (destruct (is_tidy s) as (F & ? & ?); repeat split; auto using strike_complete; intros; by_cases; auto).
Defined.

(** A copy with other ends and further rows. *)
Definition copy (e : edge) (from to : nat) (more : list row) : edge :=
  {| source := from; target := to; live := live e; written := written e; temps := temps e; guard := guard e ++ more; called := called e |}.
Definition with_rows (e : edge) : list row -> edge := copy e (source e) (target e).

Definition amended (e : edge) (stays_live : bool) (more : list row) : edge :=
  {| source := source e; target := target e; live := live e && stays_live; written := written e; temps := temps e;
     guard := match more with [] => guard e | _ => guard e ++ more end; called := called e |}.

Definition amend_edges (edges : table edge) '((id, stays_live, more) : nat * bool * list row) : table edge :=
  match get id edges with Some e => put id (amended e stays_live more) edges | None => edges end.

Lemma get_amend_edges edges id stays_live more j :
  get j (amend_edges edges (id, stays_live, more)) = if id =? j then option_map (fun e => amended e stays_live more) (get j edges) else get j edges.
Proof. cbn. destruct (get id edges) eqn:E; by_cases; subst; now rewrite ?E. Qed.

(** Changes a transition in its place: it may be retired, and may get further rows. *)
Definition amend (s : store) (change : nat * bool * list row) : store.
Proof.
  refine {| edges := amend_edges (edges s) change; count := count s; leaving := leaving s; entering := entering s |}.
  abstract (destruct (is_tidy s) as (F & L & E), change as [[id stays] more]; repeat split; intros j; rewrite get_amend_edges;
    [intros ->%F; now destruct (id =? j) | specialize (L j) | specialize (E j)];
    destruct (id =? j), (get j (edges s)) as [e|]; cbn; intros other [= <-]; cbn; auto).
Defined.

(** The transitions with these numbers that are present. *)
Definition select (s : store) (ids : list nat) : list (nat * edge) :=
  flat_map (fun id => match edge_at s id with Some e => [(id, e)] | None => [] end) ids.

Lemma in_select s ids id e : In (id, e) (select s ids) <-> In id ids /\ edge_at s id = Some e.
Proof.
  unfold select. rewrite in_flat_map. split.
  - intros (j & I & H). destruct (edge_at s j) eqn:E; cbn in H; intuition congruence.
  - intros [I E]. exists id. rewrite E. cbn. auto.
Qed.

(** Those at some locations, in ascending order. *)
Definition by_end (end_of : edge -> nat) (ix : index) (s : store) (l : nat) : list (nat * edge) :=
  filter (fun entry => end_of (snd entry) =? l) (select s (keys (members l ix))).
Definition outgoing (s : store) : nat -> list (nat * edge) := by_end source (leaving s) s.
Definition incoming (s : store) : nat -> list (nat * edge) := by_end target (entering s) s.

Lemma in_by_end end_of ix s l id e : is_complete (edges s) end_of ix ->
  In (id, e) (by_end end_of ix s l) <-> edge_at s id = Some e /\ end_of e = l.
Proof. intros C. unfold by_end. rewrite filter_In, in_select, in_keys, Nat.eqb_eq. cbn. intuition (subst; eauto). eapply C; eauto. Qed.

Lemma in_outgoing s l id e : In (id, e) (outgoing s l) <-> edge_at s id = Some e /\ source e = l.
Proof. apply in_by_end, is_tidy. Qed.

Lemma in_incoming s l id e : In (id, e) (incoming s l) <-> edge_at s id = Some e /\ target e = l.
Proof. apply in_by_end, is_tidy. Qed.

(** Those that are found at any of some locations, once each and in ascending order. *)
Definition gather (s : store) (found : nat -> list (nat * edge)) (places : list nat) : list (nat * edge) :=
  select s (keys (set_of (flat_map (fun l => map fst (found l)) places))).

Lemma in_gather s found places l id e :
  In l places -> In (id, e) (found l) -> edge_at s id = Some e -> In (id, e) (gather s found places).
Proof.
  intros L F E. apply in_select. split; [|easy]. apply has_keys, has_set_of, in_flat_map. exists l. split; [easy|].
  apply (in_map fst _ _ F).
Qed.

Definition contains (s : store) (e : edge) : Prop := exists id, edge_at s id = Some e.

(** Removes some transitions, and gives the new ones the next numbers. *)
Definition replace (s : store) (ids : list nat) (new : list edge) : store := fold_left insert new (fold_left remove ids s).

Lemma insert_keeps new : forall s id e, edge_at s id = Some e -> edge_at (fold_left insert new s) id = Some e.
Proof.
  induction new as [|first rest IH]; cbn; intros s id e E; [easy|]. apply IH. unfold edge_at in *. cbn. by_cases; [|easy].
  rewrite (proj1 (is_tidy s)) in E; [easy|lia].
Qed.

Lemma replace_keeps s ids new id e : edge_at s id = Some e -> ~ In id ids -> contains (replace s ids new) e.
Proof.
  intros E N. exists id. apply insert_keeps. revert s E. induction ids as [|j rest IH]; cbn in *; intros s E; [easy|].
  apply IH; [tauto|]. unfold remove. destruct (edge_at s j); [|easy]. unfold edge_at. cbn. by_cases; tauto.
Qed.

Lemma replace_adds s ids new e : In e new -> contains (replace s ids new) e.
Proof.
  unfold replace. generalize (fold_left remove ids s). induction new as [|first rest IH]; cbn; intros old I; [easy|].
  destruct I as [->|I]; [|auto]. exists (count old). apply insert_keeps. unfold edge_at. cbn. now rewrite get_put, Nat.eqb_refl.
Qed.

Lemma amend_all (changes : list (nat * bool * list row)) : forall s id e, edge_at s id = Some e ->
  exists new, edge_at (fold_left amend changes s) id = Some new /\
    source new = source e /\ target new = target e /\ written new = written e /\ called new = called e /\
    (live e = true -> (forall more, ~ In (id, false, more) changes) -> live new = true) /\
    forall r, In r (guard new) -> In r (guard e) \/ exists stays more, In (id, stays, more) changes /\ In r more.
Proof.
  induction changes as [|[[j stays] more] rest IH]; cbn [fold_left]; intros s id e E; [exists e; tauto|].
  destruct (IH (amend s (j, stays, more)) id (if j =? id then amended e stays more else e)) as (new & A & ? & ? & ? & ? & L & G).
  { unfold edge_at in *. cbn [edges amend]. rewrite get_amend_edges, E. now destruct (j =? id). }
  exists new. destruct (Nat.eqb_spec j id) as [->|N]; cbn in *; repeat split; auto.
  - intros Le K. apply L; [|intros other I; apply (K other); auto]. rewrite Le. destruct stays; [easy|]. destruct (K more). auto.
  - intros r [I|(a & b & ? & ?)]%G; [|eauto 6]. destruct more; [auto|]. apply in_app_or in I as [I|I]; eauto 6.
  - intros Le K. apply L; [easy|]. intros other I. apply (K other). auto.
  - intros r [I|(a & b & ? & ?)]%G; eauto 6.
Qed.

Definition retire (s : store) (ids : list nat) : store := fold_left amend (map (fun id => (id, false, [])) ids) s.
