declare i32 @__VERIFIER_nondet_int()
define i32 @main() {
start:
  %first = call i32 @__VERIFIER_nondet_int()
  br label %head
head:
  %n = phi i32 [ %first, %start ], [ %less, %head ]
  %less = sub nsw i32 %n, 1
  %more = icmp sgt i32 %less, 0
  br i1 %more, label %head, label %end
end:
  ret i32 0
}
