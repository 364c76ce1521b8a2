-- Rejected: two traits give a square a size, and both sizes are integers.
type ShapeSig<Shape> = { Square : Int -> Shape };
type Size = { size : Int };

area = trait implements ShapeSig<Size> => { (Square side).size = side * side };
perimeter = trait implements ShapeSig<Size> => { (Square side).size = 4 * side };

shapes = new area, perimeter;
(new shapes.Square 3).size
