"""What columns and totals are called in the languages of the EU."""

import re
import unicodedata

# Each entry matches a whole word of a folded name; a final * matches any ending, and a leading *
# any beginning, for languages that join their words.
_WORDS = {
    "value": "value* val *wert werte valeur* valor* valoare* *waarde wartosc* *varde *vaerdi arvo "
    "hodnot* ertek* vrednost vrijednost verte vertiba vaartus αξια стоиност* amount* *betrag "
    "montant* importo importe bedrag kwota revenue* turnover umsatz sales cost costs kosten",
    "money": "eur euro* usd gbp chf dollar* pln czk sek dkk huf ron € $ £",
    "weight": "weight* *weight *gewicht poids peso *masse mass masa massa waga *vikt *vaegt paino "
    "hmotnost tomeg suly greutate teza tezina svoris svars kaal βαροσ тегло kg kgs kilo* ton tons "
    "tonne* tonnellate toneladas",
    "quantity": "quantit* qty qnt *menge cantidad* cantitate* quantidade* hoeveelheid ilosc "
    "mangd maengde maara mnozstv* mennyiseg kolicina kiekis daudzums kogus ποσοτητα количество "
    "volume* units pieces stuck* anzahl aantal litre* liter*",
    "price": "price* *preis prix prezz* precio* preco* *prijs cena *pris hinta pret kaina hind "
    "cijena τιμη цена per pro unitario unitaire unit rate ratio",
    "product": "product products productcode productid productgroup productname produkt produkte "
    "produktu produktgruppe produktnummer produktcode produit produits prodotto prodotti producto "
    "productos produto produtos produs proizvod commodit* cmd* "
    "goods ware waren* merce marchandise* mercancia* towar* artikel* article* articolo item sku "
    "tuote termek zbozi vara vare προιον продукт cn nc hs kn taric sitc tariff nomenclature",
    "code": "code* *code codice codigo kod* zip plz cn nc hs kn taric sitc nace cpa *nummer",
    "label": "id nr no number index row unnamed key group label class cluster flow declarant* "
    "reporter* partner* origin* country land pays paese pais name description",
    "party": "party parties declarant* dichiarante declarante melder anmelder reporter* importer* "
    "importeur* importatore importador* exporter* exporteur* trader* vendor* seller* salesman "
    "salesperson supplier* lieferant* fournisseur* fornitore proveedor* shop* store retailer* "
    "outlet handler company firm firma consignee eori",
    "origin": "origin origins origine origen origem oorsprong ursprung* herkunft* provenance "
    "provenienza pochodzeni* puvod alkupera country land pays paese pais kraj",
    "grade": "quality qualitat qualite qualita calidad grade brand marke marque marca variety",
    "date": "date* *datum data fecha dato day tag jour giorno period* time year* jahr annee anno "
    "ano jaar rok month* monat mois mese mes maand week quarter ημερομηνια дата",
}
_PATTERNS = {
    kind: re.compile("|".join(re.escape(word).replace(r"\*", ".*") for word in words.split()))
    for kind, words in _WORDS.items()
}
TOTAL = (
    "total|totals|totale|totali|totaal|totalt|totaux|sum|summe|suma|summa|somma|somme|soma|gesamt"
    "|gesamtsumme|gesamtergebnis|insgesamt|zusammen|ergebnis|razem|ogołem|celkem|spolu|osszesen"
    "|yhteensa|i alt|skupaj|ukupno|kokku|kopa|is viso|συνολο|общо|итого|subtotal|zwischensumme"
    "|subtotale|subtotaal|toplam|всего|всичко|усього|合计|总计|合計"
)
_BESIDE = r"grand|sub|sous|general|generale|geral|complessivo|overall|all|of|eu|intra|extra|\d+"


def words(name: object) -> list[str]:
    """The words of a name, in small letters without accents: 'NetMass_100KG' has four."""
    plain = unicodedata.normalize("NFKD", str(name)[:200])
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold().replace("æ", "ae")
    return re.findall(r"[^\W\d_]+|\d+|[€$£]", plain)


def meanings(name: object) -> set[str]:
    """What a column's name speaks of: some of the keys of _WORDS."""
    found = words(name)
    if found and found[0] in ("x", "y") and all(map(str.isdigit, found[1:])):
        return {found[0]}
    return {kind for kind, pattern in _PATTERNS.items() if any(map(pattern.fullmatch, found))}


def suggest_price(y: object, x: object) -> bool:
    """Whether these are the names of a value and of a quantity."""
    valued = meanings(y) & {"value", "money"} and "price" not in meanings(y)
    return bool(valued and meanings(x) & {"weight", "quantity"})


def is_total(cell: str) -> bool:
    """Whether a cell says 'Total', 'Grand total' or the like, and is not just 'Total Energies'."""
    pattern = f"(({_BESIDE}) )*({TOTAL})( ({_BESIDE}|{TOTAL}))*"
    return bool(re.fullmatch(pattern, " ".join(words(cell))))
