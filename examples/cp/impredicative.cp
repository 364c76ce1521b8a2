-- A polymorphic method, used at the very type that declares it.
type Repeater = { repeat : forall A. (A -> A) -> A -> A };

twice = new trait implements Repeater => { repeat A f x = f (f x) };

squared (r : Repeater) = new trait implements Repeater => {
  repeat A f = r.repeat @A (r.repeat @A f);
};

sixteenTimes = twice.repeat @Repeater squared twice;
sixteenTimes.repeat @Int (\(n : Int) -> n + 1) 0
