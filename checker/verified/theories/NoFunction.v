(** * The rule no-function

    A vector is a valuation. It is a [point] of the closure of the loop with the weight 1 for the constants, and a ray with
    the weight 0. *)

From Rankcert Require Export Kernel.
From Rankcert Require Import Descent.

Definition vector := var -> Q.
Definition mix (a : Q) (u : vector) (b : Q) (w : vector) : vector := fun v => a * u v + b * w v.

Lemma sum_mix list a u b w : sum list (mix a u b w) == a * sum list u + b * sum list w.
Proof. induction list as [|[v k] rest IH]; cbn; [|rewrite IH; unfold mix]; lra. Qed.

Lemma sum_same list u w : (forall v, u v == w v) -> sum list u == sum list w.
Proof. intros E. induction list as [|[v k] rest IH]; cbn; [|rewrite IH, E]; lra. Qed.

Definition now_of (w : vector) : state := fun i => w (Now i).
Definition next_of (w : vector) : state := fun i => w (Next i).
(** The linear part of a function, at a state. *)
Definition slope (f : form) (x : state) : Q := sum (terms f) (at_state x).

Lemma apply_slope f x : apply f x = slope f x + constant f.
Proof. reflexivity. Qed.

Lemma slope_mix f x a y b z : (forall i, x i == a * y i + b * z i) -> slope f x == a * slope f y + b * slope f z.
Proof. intros E. unfold slope. rewrite <- sum_mix. apply sum_same. intros []; unfold mix; cbn; [apply E | lra | lra]. Qed.

Lemma slope_now f a u b w : slope f (now_of (mix a u b w)) == a * slope f (now_of u) + b * slope f (now_of w).
Proof. now apply slope_mix. Qed.

Lemma slope_next f a u b w : slope f (next_of (mix a u b w)) == a * slope f (next_of u) + b * slope f (next_of w).
Proof. now apply slope_mix. Qed.

(** What stays non-negative from some point on along a line does not fall. *)
Lemma does_not_fall a b first : (forall s, first <= s -> 0 <= a + s * b) -> 0 <= b.
Proof.
  intros H. destruct (Qlt_le_dec b 0) as [L|]; [exfalso|easy]. set (s := (a + 1) / - b). assert (E : s * b == - (a + 1)) by (unfold s; field; lra).
  destruct (Qlt_le_dec first s); [specialize (H s) | specialize (H first)]; nra.
Qed.

Section Loop.
Variables (written : list nat) (given : list row).

Definition is_member (w : vector) : Prop := changes_only written (now_of w) (next_of w) /\ Forall (holds w) given.
Definition is_limit (weight : Q) (w : vector) : Prop := changes_only written (now_of w) (next_of w) /\
  Forall (fun r => let q := sum (terms (side r)) w + weight * constant (side r) in match sign r with Equal => q == 0 | _ => 0 <= q end) given.

Lemma mix_is_member a m b w weight : is_member m -> is_limit weight w -> 0 < a -> 0 <= b -> a + b * weight == 1 -> is_member (mix a m b w).
Proof.
  intros [Cm M] [Cw W] A B One. split; [intros i N; specialize (Cm i N); specialize (Cw i N); unfold now_of, next_of, mix in *; now rewrite Cm, Cw|].
  apply Forall_forall. intros r I. pose proof (every M I) as Hm. pose proof (every W I) as Hw. unfold holds, value in *. cbn zeta in Hw.
  assert (E : sum (terms (side r)) (mix a m b w) + constant (side r) ==
    a * (sum (terms (side r)) m + constant (side r)) + b * (sum (terms (side r)) w + weight * constant (side r))).
  { rewrite sum_mix. setoid_replace (constant (side r)) with ((a + b * weight) * constant (side r)) at 1 by (rewrite One; ring). ring. }
  destruct (sign r); rewrite E; clear E One; nra.
Qed.

Lemma along_ray m ray s : is_member m -> is_limit 0 ray -> 0 <= s -> is_member (mix 1 m s ray).
Proof. intros M R S. apply (mix_is_member _ _ _ _ 0); auto; lra. Qed.

(** [before(x) + f(x) - f(x') + c] for a vector, without the constants of the functions. *)
Definition change (before f : form) (w : vector) : Q := slope before (now_of w) + slope f (now_of w) - slope f (next_of w).

Lemma change_mix before f a u b w : change before f (mix a u b w) == a * change before f u + b * change before f w.
Proof. unfold change. rewrite !slope_now, slope_next. ring. Qed.

(** An affine fact about all members holds of each limit too. *)
Lemma holds_of_limit (g : vector -> Q) c m w weight : (forall a u b v, g (mix a u b v) == a * g u + b * g v) -> is_member m ->
  is_limit weight w -> 0 <= weight -> (forall u, is_member u -> 0 <= g u + c) -> 0 <= g w + weight * c.
Proof.
  intros Linear M W Weight H. apply (does_not_fall (g m + c) _ 0). intros s S. assert (Total : 0 < 1 + s * weight) by nra.
  set (a := / (1 + s * weight)). assert (A : 0 < a) by now apply Qinv_lt_0_compat. assert (One : a + a * s * weight == 1) by (unfold a; field; lra).
  specialize (H _ (mix_is_member a m (a * s) w weight M W A ltac:(nra) One)). rewrite Linear in H.
  assert (E : a * g m + a * s * g w + c == a * (g m + c + s * (g w + weight * c))) by (unfold a; field; lra).
  rewrite E in H. clear - H A. nra.
Qed.

(** Each ray begins at the displacement of the vector before it. *)
Fixpoint are_rays (before : vector) (rays : list vector) : Prop :=
  match rays with [] => True | ray :: later => is_limit 0 ray /\ (forall i, ray (Now i) == before (Next i) - before (Now i)) /\ are_rays ray later end.

Lemma slope_of_displacement f (before ray : vector) :
  (forall i, ray (Now i) == before (Next i) - before (Now i)) -> slope f (now_of ray) == slope f (next_of before) - slope f (now_of before).
Proof. intros E. rewrite (slope_mix f _ 1 (next_of before) (-1) (now_of before)); [lra|]. intros i. unfold now_of, next_of. rewrite E. lra. Qed.

Lemma slope_zero x : slope (number 0) x == 0.
Proof. reflexivity. Qed.

Variable m : vector.
Hypothesis Member : is_member m.

Definition always (fact : state -> state -> Prop) : Prop := forall w, is_member w -> fact (now_of w) (next_of w).

Lemma no_later_phases phases : forall before ray rays, always (fun x => are_phases (apply before x) phases x) ->
  is_limit 0 ray -> are_rays ray rays -> (length phases <= length rays)%nat -> 0 <= slope before (now_of ray).
Proof.
  induction phases as [|f later IH]; intros before ray rays H Ray Rays L.
  - pose proof (holds_of_limit (fun w => slope before (now_of w)) (constant before) m ray 0 (slope_now before) Member Ray ltac:(lra) H). cbn beta in *. lra.
  - destruct rays as [|next rays]; [cbn in L; lia|]. destruct Rays as (Next & E%(slope_of_displacement f) & Rays).
    pose proof (IH f next rays (fun w M => proj2 (H w M)) Next Rays ltac:(cbn in L; lia)) as Later.
    assert (Falls : 0 <= change before f ray + 0 * (constant before - 1)).
    { apply (holds_of_limit _ _ m); auto using change_mix; [lra|]. intros u [F _]%H. rewrite !apply_slope in F. unfold change. lra. }
    unfold change in Falls. lra.
Qed.

Lemma no_phases phases point rays : is_limit 1 point -> are_rays point rays -> (1 <= length phases <= length rays)%nat -> ~ always (are_phases 0 phases).
Proof.
  intros Point Rays L H. destruct phases as [|f later], rays as [|ray rays]; cbn in L; try lia. destruct Rays as (Ray & E%(slope_of_displacement f) & Rays).
  pose proof (no_later_phases later f ray rays (fun w M => proj2 (H w M)) Ray Rays ltac:(lia)) as Later.
  assert (Falls : 0 <= change (number 0) f point + 1 * -1).
  { apply (holds_of_limit _ _ m); auto using change_mix; [lra|]. intros u [F _]%H. rewrite !apply_slope in F. unfold change. rewrite slope_zero. lra. }
  unfold change in Falls. rewrite slope_zero in Falls. lra.
Qed.

Lemma no_eventual rho f g k point first second : is_limit 1 point -> are_rays point [first; second] -> ~ always (are_eventual rho [f; g] k).
Proof.
  intros Point (First & E1 & Second & E2 & _) H.
  assert (Rises : forall h, In h [f; g] -> 1 <= slope h (now_of first) /\ 0 <= slope h (now_of second)).
  { intros h I. assert (R : forall w weight, is_limit weight w -> 0 <= weight -> 0 <= - change (number 0) h w + weight * -1).
    { intros w weight ? ?. apply (holds_of_limit (fun w => - change (number 0) h w) _ m); auto; [intros; rewrite change_mix; ring|].
      intros u [F _]%H. apply (fun F => every F I) in F. cbn beta in F. rewrite !apply_slope in F. unfold change. rewrite slope_zero. lra. }
    pose proof (R _ _ Point ltac:(lra)) as A. pose proof (R _ _ First ltac:(lra)) as B. unfold change in A, B. rewrite slope_zero in A, B.
    rewrite (slope_of_displacement h _ _ E1), (slope_of_displacement h _ _ E2). lra. }
  destruct (Rises f) as [F1 F2], (Rises g) as [G1 G2]; cbn; auto.
  (* From any member, far enough along the first ray, rho is a ranking function. *)
  assert (Far : forall w, is_member w -> exists least, 0 <= least /\ forall s u, least <= s -> 0 <= u ->
    0 <= apply rho (now_of w) + s * slope rho (now_of first) + u * slope rho (now_of second) /\
    1 <= change (number 0) rho w + s * change (number 0) rho first + u * change (number 0) rho second).
  { intros w W. assert (exists least, 0 <= least /\ k - apply f (now_of w) <= least /\ k - apply g (now_of w) <= least) as (least & L0 & Lf & Lg).
    { destruct (Qlt_le_dec (apply f (now_of w)) k), (Qlt_le_dec (apply g (now_of w)) k);
        [exists (k - apply f (now_of w) + (k - apply g (now_of w))) | exists (k - apply f (now_of w)) | exists (k - apply g (now_of w)) | exists 0]; lra. }
    exists least. split; [easy|]. intros s u S U.
    destruct (H _ (along_ray _ _ u (along_ray w first s W First ltac:(lra)) Second U)) as [_ (Falls & Bounded)].
    - rewrite apply_slope in Lf, Lg. repeat constructor; rewrite apply_slope, !slope_now; nra.
    - cbn [are_phases] in Bounded. rewrite !apply_slope, ?slope_next, !slope_now in *. unfold change. rewrite !slope_zero. split; lra. }
  assert (Turn : change (number 0) rho first == - slope rho (now_of second)) by (unfold change; rewrite slope_zero, (slope_of_displacement rho _ _ E2); lra).
  destruct (Far m Member) as (least & _ & At).
  assert (A : 0 <= slope rho (now_of first)) by (apply (does_not_fall (apply rho (now_of m)) _ least); intros s S; destruct (At s 0); lra).
  assert (B : 0 <= slope rho (now_of second)).
  { apply (does_not_fall (apply rho (now_of m) + least * slope rho (now_of first)) _ 0). intros u U. destruct (At least u); lra. }
  assert (Falls : 0 <= change (number 0) rho point + 1 * -1).
  { apply (holds_of_limit _ _ m); auto using change_mix; [lra|]. intros w (s & S & Later)%Far. destruct (Later s 0) as [_ F]; try lra. rewrite Turn in F. nra. }
  unfold change in Falls. rewrite slope_zero in Falls. rewrite (slope_of_displacement rho _ _ E1) in A. lra.
Qed.

End Loop.

(** ** The check *)

(** The entries of a vector, for x, for x' and for the temporaries. *)
Definition entries (select : var -> option nat) (f : form) : table Q :=
  table_of (flat_map (fun '(v, k) => match select v with Some i => [(i, k)] | None => [] end) (terms f)).
Definition entry_at (known : table Q) (i : nat) : Q := match get i known with Some k => k | None => 0 end.

Record tabled := { olds : table Q; news : table Q; others : table Q }.

Definition tabled_of (f : form) : tabled := {|
  olds := entries (fun v => match v with Now i => Some i | _ => None end) f;
  news := entries (fun v => match v with Next i => Some i | _ => None end) f;
  others := entries (fun v => match v with Temp i => Some i | _ => None end) f |}.

Definition vector_of (written : table unit) (w : tabled) : vector :=
  valuation (entry_at (olds w)) (fun i => entry_at (if has i written then news w else olds w) i) (entry_at (others w)).

Definition evaluate (f : form) (w : vector) (weight : Q) : Q := fold_right (fun '(v, k) q => reduce (k * w v + q)) (weight * constant f) (terms f).

Lemma evaluate_sum f w weight : evaluate f w weight == sum (terms f) w + weight * constant f.
Proof. unfold evaluate. induction (terms f) as [|[v k] rest IH]; cbn -[reduce]; [|rewrite reduce_same, IH]; lra. Qed.

Definition satisfies (closed : bool) (weight : Q) (w : vector) (r : row) : bool :=
  compares (match sign r with Strict => if closed then Weak else Strict | other => other end) (evaluate (side r) w weight).

Fixpoint check_rays (written : table unit) (given : list row) (before : tabled) (rays : list tabled) : bool :=
  match rays with
  | [] => true
  | ray :: later =>
      let (u, w) := (vector_of written before, vector_of written ray) in
      forallb (satisfies true 0 w) given &&
      forallb (fun i => Qeq_bool (w (Now i)) (u (Next i) - u (Now i))) (keys (olds ray) ++ keys (olds before) ++ keys (news before)) &&
      check_rays written given ray later
  end.

Lemma vector_changes_only written w : changes_only written (now_of (vector_of (set_of written) w)) (next_of (vector_of (set_of written) w)).
Proof. intros i N. unfold now_of, next_of. cbn. destruct (has i _) eqn:H; [now apply has_set_of in H | easy]. Qed.

Lemma checked_is_limit written given weight w :
  forallb (satisfies true weight (vector_of (set_of written) w)) given = true -> is_limit written given weight (vector_of (set_of written) w).
Proof.
  intros H. split; [apply vector_changes_only|]. apply Forall_forall. intros r S%(each H). unfold satisfies in S. cbn zeta.
  destruct (sign r); cbn [compares] in S; rewrite <- evaluate_sum; now apply Qle_bool_iff || now apply is_zero_true.
Qed.

Lemma check_rays_sound written given rays : forall before, check_rays (set_of written) given before rays = true ->
  are_rays written given (vector_of (set_of written) before) (map (vector_of (set_of written)) rays).
Proof.
  induction rays as [|ray later IH]; intros before H; [easy|]. cbn [check_rays] in H. apply andb_prop in H as [[Rows Moves]%andb_prop Later].
  split; [now apply checked_is_limit|]. split; [|auto]. intros i.
  destruct (memP i (keys (olds ray) ++ keys (olds before) ++ keys (news before))) as [I|N]; [now apply Qeq_bool_iff, (each Moves)|].
  rewrite !in_app_iff, !in_keys in N. cbn. unfold entry_at.
  destruct (has i _), (get i (olds ray)), (get i (olds before)), (get i (news before)); try lra; exfalso; apply N; intuition congruence.
Qed.

Definition depth_of (c : class) : nat := match c with Linear | Affine => 1 | Multiphase d => d | _ => 2 end.

Definition no_function (P : problem) (tr : transition) (c : class) (data : obstruction) : bool :=
  let (given, written) := (if integer P then map tighten (rows tr) else rows tr, set_of (writes tr)) in
  let scope v := match v with Next i => has i written | _ => in_scope (variables P) [] (temporaries tr) v end in
  is_empty (products tr) && negb (approximate tr) && (length (rays data) =? depth_of c)%nat &&
  (negb (is_empty (rays data)) && forallb (fun f => within scope f && is_zero (constant f)) (member data :: point data :: rays data)) &&
  forallb (satisfies false 1 (vector_of written (tabled_of (member data)))) given &&
  forallb (satisfies true 1 (vector_of written (tabled_of (point data)))) given &&
  check_rays written given (tabled_of (point data)) (map tabled_of (rays data)).

Lemma no_function_sound P tr c data : no_function P tr c data = true ->
  products tr = [] /\ approximate tr = false /\ ~ has_function (relaxed_step P tr) c.
Proof.
  unfold no_function. set (given := if integer P then _ else _).
  intros [[[[[[Linear Exact%negb_true_iff]%andb_prop Depth%Nat.eqb_eq]%andb_prop _]%andb_prop M]%andb_prop Point%checked_is_limit]%andb_prop
    Rays%check_rays_sound]%andb_prop. split; [now destruct (products tr)|]. split; [easy|].
  assert (Member : is_member (writes tr) given (vector_of (set_of (writes tr)) (tabled_of (member data)))).
  { split; [apply vector_changes_only|]. apply Forall_forall. intros r S%(each M). unfold satisfies in S.
    eapply compares_holds; [destruct (sign r); exact S|]. rewrite evaluate_sum. unfold value. lra. }
  assert (Always : forall fact : state -> state -> Prop, (forall x x', relaxed_step P tr x x' -> fact x x') -> always (writes tr) given fact).
  { intros fact H w [C Rows]. apply H. split; [easy|]. exists (fun i => w (Temp i)). eapply Forall_impl; [|exact Rows].
    intros r. apply holds_same, value_same. now intros []. }
  set (vectors := map (vector_of _) _) in Rays. assert (L : length vectors = depth_of c) by (unfold vectors; now rewrite !map_length). clearbody vectors.
  assert (Phases : forall phases, (1 <= length phases <= depth_of c)%nat -> ~ always (writes tr) given (are_phases 0 phases)).
  { intros phases ?. eapply no_phases; eauto. lia. }
  assert (Pair : depth_of c = 2%nat -> forall rho f g k, ~ always (writes tr) given (are_eventual rho [f; g] k)).
  { intros Two rho f g k. rewrite Two in L. destruct vectors as [|first [|second []]]; try easy. eapply no_eventual; eauto. }
  assert (Single : depth_of c = 2%nat -> forall rho f k, ~ always (writes tr) given (are_eventual rho [f] k)).
  { intros Two rho f k H. apply (Pair Two rho f f k). intros w [R F]%H. split; [constructor; [exact (Forall_inv R) | easy]|].
    intros Above. exact (F (Forall_inv_tail Above)). }
  destruct c; cbn [has_function].
  - intros (rho & _ & H%Always). now apply (Phases [rho]).
  - intros (rho & H%Always). now apply (Phases [rho]).
  - intros (rho & f & k & _ & H%Always). exact (Single eq_refl _ _ _ H).
  - intros (rho & f & g & k & _ & H%Always). exact (Pair eq_refl _ _ _ _ H).
  - intros (rho & f & k & H%Always). exact (Single eq_refl _ _ _ H).
  - intros (phases & ? & H%Always). now apply (Phases phases).
Qed.
