-- A dependency: to say which side of a mobile hangs lower, one needs the weights.
-- The trait `tilts` names only their interface. Without `weights`, the last merge is rejected.
type MobileSig<Mobile> = {
  Ball : Int -> Mobile;
  Bar : Mobile -> Mobile -> Mobile;
};

type Weight = { weight : Int };
weights = trait implements MobileSig<Weight> => {
  (Ball grams).weight = grams;
  (Bar left right).weight = left.weight + right.weight;
};

type Tilt = { lowest : String };
tilts = trait implements MobileSig<Weight => Tilt> => {
  (Ball grams).lowest = "the ball of " ++ toString grams;
  (Bar left right).lowest = if left.weight < right.weight
    then "right, " ++ right.lowest
    else "left, " ++ left.lowest;
};

nursery Mobile = trait [self : MobileSig<Mobile>] => {
  mobile = Bar (Ball 6) (Bar (Ball 5) (Ball 2));
};

(new nursery @(Weight & Tilt), tilts, weights).mobile.lowest
