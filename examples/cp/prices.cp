-- Context evolution: each feature of a bill asks for one field of the context,
-- and passes on the rest without knowing what it is.
type Total Ctx = { total : Ctx -> Int };

type BasketSig<Bill> = {
  Fee : Int -> Bill;
  Plus : Bill -> Bill -> Bill;
};
totalBasket Ctx = trait implements BasketSig<Total Ctx> => {
  (Fee cents).total _ = cents;
  (Plus a b).total ctx = a.total ctx + b.total ctx;
};

type Guests = { guests : Int };
type PartySig<Bill> = {
  PerGuest : Bill -> Bill;
  Invite : Int -> Bill -> Bill;
};
totalParty (Ctx * Guests) = trait implements PartySig<Total (Guests & Ctx)> => {
  (PerGuest a).total ctx = ctx.guests * a.total ctx;
  (Invite more a).total ctx = a.total { ctx with guests = ctx.guests + more };
};

type Menu = { price : String -> Int };
type MenuSig<Bill> = { Dish : String -> Bill };
totalMenu (Ctx * Menu) = trait implements MenuSig<Total (Menu & Ctx)> => {
  (Dish name).total ctx = lookup name ctx.price;
};

bills Bill = trait [self : BasketSig<Bill> & PartySig<Bill> & MenuSig<Bill>] => {
  dinner = Plus (Fee 5) (Invite 2 (PerGuest (Dish "soup")));
};

evening = new bills @(Total (Guests & Menu)),
  totalBasket @(Guests & Menu), totalParty @Menu, totalMenu @Guests;
evening.dinner.total { guests = 1; price = insert "soup" 30 empty }
