"""The words of a life test: short, or in German, French, Spanish, Italian, Portuguese or Dutch."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

# Each entry is the English, then patterns for whole words in lower case, without their accents.
# None may have another sense in an English report, as "stuck", "SEM" and "media" do.
_ENTRIES = r"""
failure time: ausfallzeit(punkt)? uitvaltijd faaltijd
time: \w*(zeit|dauer|tijd|duur) temps duree tiempo tempo duracion duracao durata vida vie vita
hours: \w*stunden heures horas ore uur uren
days: tage jours dias giorni dagen
weeks: wochen semaines semanas settimane weken
months: monate mois meses mesi maanden
cycles: \w*(zyklen|spiele|spielzahl) lastwechsel schaltungen ciclos cicli cycli
mileage: laufleistung kilometrage kilometraje chilometraggio
date: datum fecha
start date: (einbau|start|anfangs)datum
end date: (ausbau|end|eind)datum
failure date: (ausfall|uitval)datum
failure mode: (ausfall|fehler|schadens?)(art|bild|ursache|modus) faal(wijze|oorzaak)
mode: modo ursache causa oorzaak
finding: befund
failed: ausgefallen defekt gebrochen defaillante? casse rompue? fallad[oa] fallo falhou
  rot+o rotta guast[oa] kapot gefaald uitgevallen
failure: ausfall bruch defaillance panne falla falha rot+ura uitval breuk
failures: ausfalle defaillances pannes defaillants fallos fallas falhas guasti uitvallen
cumulative: kumul\w+ cumulee?s? a(cc|c)umul(ad[oa]s?|at[io]) cumulati(f|fs|ef|eve|vi)
new: neue nouvel(le)?s nuev[oa]s nuovi nov[oa]s nieuwe
censored: susp zensiert\w* censuree?s? censura[dt][aeio]s? gecensureerde? suspendue?s?
  suspendid[oa]s? suspens[oa]s? sospes[aeio] suspendiert
runout: durchlaufer
survived: surv uberlebt sobrevivio sobreviveu sopravvissut[oa] survecu overleefd
survivors: uberlebende survivants sobrevivi?entes supervivientes sopravvissuti overlevenden
working: intakte? lauft funktionsfahig fonctionne funcionando funciona funzionant[ei] werkend
removed: entnommen ausgebaut retiree?s? retirad[oa]s? ritirat[aeio] verwijderd
not: nicht niet nao pas
no: kein geen
without: ohne sans sin senza zonder
still: noch encore toujours aun todavia ancora ainda nog
other: ubrigen? restlichen? weiteren? autres otr[oa]s altri outr[oa]s overige
last: zuletzt letzte[rs]? dernier ultim[oa] derniere laatste?
inspection: prufung kontrolle controle inspeccion ispezione inspecao inspectie
found: festgestellt constatee? detectad[oa]
from: von desde vanaf
to: bis hasta
start: beginn anfang einbau debut inicio inizio
end: fin ende ausbau einde
initial: inicial(es)? iniziale
flag: flg
status: zustand ergebnis etat resultat statut estado resultado stato esito toestand resultaat
number: nombre numero nummer
count: cnt stk antal anzahl stuckzahl menge effectif quantite cantidad quantita quantidade aantal
units: pruflinge teile proben echantillons eprouvettes unites muestras unidades piezas
  campioni pezzi amostras pecas stuks
sample: prufling teil probe gerat echantillon eprouvette muestra probeta campione provino amostra
test: prova essai ensayo ensaio versuch
temperature: \w*temperatu(r|ra|ur)
stress: \w*spannung belastung contrainte tensione? tensao carga carico spanning belasting
humidity: \w*feuchte \w*feuchtigkeit humidite humedad umidita umidade vochtigheid
comment: memo bemerkung(en)? kommentar remarques? commentaires? observaciones
  observacoes opmerking(en)?
mean: mittelwert moyenne promedio gemiddelde
total: summe gesamt totale totaal
of: de des du di del
"""
_ENGLISH, _PATTERNS = zip(*re.findall(r"(?m)^(\w.*?): (.*(?:\n .*)?)", _ENTRIES), strict=True)
_FOREIGN = re.compile(
    "|".join(f"(?P<w{at}>{'|'.join(own.split())})" for at, own in enumerate(_PATTERNS))
)


def in_english(text: str) -> str:
    """Text in lower case, with each word that is known here put into English."""
    return re.sub(r"[^\W\d_]+", lambda word: _translated(word[0]), text.casefold())


@lru_cache(maxsize=4096)
def _translated(word: str) -> str:
    letters = unicodedata.normalize("NFD", word[:40])
    found = _FOREIGN.fullmatch("".join(c for c in letters if not unicodedata.combining(c)))
    return _ENGLISH[int(str(found.lastgroup)[1:])] if found else word
