-- The expression problem: Boolean formulas gain an operation, and then a constructor.
-- Nothing that was written before has to change.
type GateSig<Gate> = {
  Wire : Bool -> Gate;
  Both : Gate -> Gate -> Gate;
};

type Signal = { signal : Bool };
signalGate = trait implements GateSig<Signal> => {
  (Wire on).signal = on;
  (Both a b).signal = if a.signal then b.signal else false;
};

-- A second operation.
type Drawing = { drawing : String };
drawGate = trait implements GateSig<Drawing> => {
  (Wire on).drawing = if on then "1" else "0";
  (Both a b).drawing = "(" ++ a.drawing ++ " & " ++ b.drawing ++ ")";
};

-- A third constructor, with both operations.
type FlipSig<Gate> = { Flip : Gate -> Gate };
flipGate = trait implements FlipSig<Signal & Drawing> => {
  (Flip a).signal = if a.signal then false else true;
  (Flip a).drawing = "~" ++ a.drawing;
};

board Gate = trait [self : GateSig<Gate> & FlipSig<Gate>] => {
  output = Both (Wire true) (Flip (Both (Wire true) (Wire false)));
};

(new board @(Signal & Drawing), signalGate, drawGate, flipGate).output
