"""One name for each function of the provers' standard libraries, Metalib's and TLC's."""

_SYNONYMS = {
    "nil": "empty emptyset EMPTY FEMPTY Nil empty_set",
    "cons": "Cons add insert",
    "app": "append APPEND union FUNION Union",
    "singleton": "one",
    "entry": "single",
    "itself": "set LIST_TO_SET set_from_list fromList elements Is_true is_true Z.of_nat int",
    "rev": "REVERSE reverse",
    "flatten": "concat FLAT",
    "map": "MAP",
    "flat_map": "concatMap",
    "filter": "FILTER",
    "fold_right": "FOLDR foldr",
    "inl": "INL Inl",
    "inr": "INR Inr",
    "updated": "FUPDATE",
    "diff": "DIFF set_diff",
    "length": "LENGTH",
    "fst": "FST",
    "snd": "SND",
    "dom": "domain FDOM keys",
    "In": "MEM mem elem member IN",
    "NoDup": "distinct ALL_DISTINCT allDistinct list_distinct",
    "uniq": "ok",
    "incl": "Subset subset",
    "disjoint": "DISJOINT",
    "Permutation": "PERM perm",
    "Forall": "EVERY list_all all forallb for_all",
    "Exists": "EXISTS list_ex existsb any",
    "lookup": "get list_assoc assoc_opt",
    "lookup_in": "FLOOKUP ALOOKUP map_of",
    "assoc": "find",
    "not": "negb Not",
    "and": "andb",
    "or": "orb",
    "eq": "eqb beq_nat eq_dec eq_nat_dec Equal",
    "le": "leb",
    "lt": "ltb",
    "S": "Suc SUC succ",
    "times": "mult mul",
    "minus": "sub",
    "Some": "SOME Just",
    "None": "NONE Nothing",
    "true": "True T",
    "false": "False F",
}
_PLAIN = {word: name for name, words in _SYNONYMS.items() for word in words.split()}


def plain(name: str) -> str:
    module, _, bare = name.rpartition(".")
    if module in ("Nat", "Z", "N") and bare == "add":
        return "plus"
    if bare == "find" and "Map" in module:
        return "lookup"
    return _PLAIN.get(name) or _PLAIN.get(bare, bare)
