"""What a part of a column's name hints at. A hint counts only where the column's values agree."""

import re
from functools import cache, lru_cache

from bayes_life.data.units import UNITS
from bayes_life.reading.vocabulary.spelling import any_of, phrases, plain, words

_EQUIPMENT = (
    "unit, item, part, piece, specimen, sample, device, component, machine, system, vehicle, engine, motor, "
    "pump, valve, bearing, fan, drive, disk, lamp, bulb, cell, battery, module, board, truck, car, asset"
)
_HINTS = {
    "count": "count, counts, cnt, qty, quantit*, freq*, occur*, multipl*, repeats, repetitions, replicat*, "
    "cases, tally, pcs, pieces, nb, n, num, number of, no of, nr of, how many, howmany, total, units, items, "
    "events, failures, lot size, batch size, group size, sample size, fleet size, population, *anzahl, "
    "*zahl, *menge, *häufigkeit, nombre d, nombre de, numero d*, effectif*, cantidad, frecuencia*, aantal, "
    "antal, liczba, ilość, počet, adet, kpl, количество, кол во, число, *数, *数量",
    "tested": "tested, on test, inspected, examined, checked, sampled, sample size, trials, exposed, "
    "ship, shipped, shipment*, sold, sales, produced, built, delivered, fielded, installed, population, "
    "fleet, in service, in field, in the field, total, geprüft*, stichprobe*, échantillon, muestra, "
    "prüflinge, geliefert*, ausgeliefert*, verkauft*, testés, testées, vendu*, expédié*, livré*, ensayad*, "
    "probad*, vendid*, enviad*, testati, vendut*",
    "at risk": "at risk, atrisk, nrisk, n risk, risk set, entering, at start, at beginning, unter risiko, "
    "à risque, en riesgo, a rischio, em risco",
    "remaining": "remain*, left, surviving, survivors, survived, still, working, operating, running, alive, "
    "at end, verbleibend*, überlebend*, restant*, survivant*, supervivientes, sobrevivientes, superstiti",
    "withdrawn": "withdrawn, withdrawals, removed, removals, lost, dropped, retired, entnommen, retirad*",
    "not units": "repair*, overhaul*, starts, start, cycle*, inspection*, service*, visit*, owner*, "
    "particle*, cylinder*, stage*, layer*, turn*, teeth, blade*, defect*, crack*, error*, sector*, "
    "cost*, price, load*, test freq*, switching, vibration, order*, prior, previous, drehzahl",
    "vague": "size, group, type, class, category, code, level, number, block, kind, typ, tipo",
    "first": "start*, begin*, tstart, from, von, début",
    "paperwork": "report*, invoic*, order*, paid, updated, modified, created, entered, export*, warranty, "
    "registered, registration, service*, maint*, calibrat*",
    "passed": "passed, pass, passes, good, ok, successes, bestanden, gut",
    "returns": "n event*, deaths, fail*, return*, claim*, defect*, reject*, faulty, failing, cracked, "
    "incidents, accidents, outages, breakdowns, faults, "
    "leaking, broken, bad, defekt*, ausgefallen*, rückläufer, reklamation*, retour*, défaillant*, devol*, "
    "devuelt*, fallas, fallos, falhas, guasti, resi",
    "sold": "ship*, sale*, sold, sell*, deliver*, dispatch*, purchas*, install*, in service, start*, "
    "produc*, manufactur*, buil*, cohort, lot, verkauf*, *liefer*, versand*, vente, livraison, venta, envío",
    "claimed": "claim*, return*, fail*, repair*, rma, complain*, reklam*, ausfall*, schaden*, rück*, "
    "retour*, panne, réclam*, devol*, falla",
    "money": "cost*, price, amount, value, revenue, paid, usd, eur, gbp, *kosten, preis, betrag, coût, coste",
    "serial": "serial*, sn, s n, vin, imei, seriennummer, série, serie",
    "cumulative": "cum, cumul*, accumul*, running total, to date, so far, kumul*, acumul*",
    "not life": "downtime, down time, time down, hours down, days down, ttr, mttr, mdt, to repair, "
    "to restore, to fix, repair time, repair hour*, repair hr*, repair h, repair day*, repair min*, "
    "repair duration, outage, stoppage, labour, labor, man hours, manhours, wrench, lead time, delay, wait*, "
    "response, idle, dwell, cycle time, lost, out of service, maintenance time, maintenance hours, "
    "stillstand*, reparatur*, ausfalldauer, d arrêt, de réparation, de parada, de paro, de reparación, "
    "fermo, riparazione, stilstand*, простой, простоя",
    "life": "run, ran, running, runtime, operat*, before, until, between, elapsed, survival, in service, "
    "service life, lived, lasted, endurance, uptime, worked, meter, smr, smu, tsn, tso, csn, lauf*, "
    "betrieb*, *laufzeit, standzeit, marche, fonctionnement, funcionamiento, operación, vida, vie, vita",
    "relative": "before, between, since, until, at, to outage, to stoppage, vor, seit, avant, depuis, entre",
    "entry": "trunc*, ltrunc*, enrol*, delayed entry, study entry, first observed, observed from, "
    "observation start*, start of observation, start of study, study start, start of monitoring, "
    "monitoring start*, start of record*, initial age, beobachtungsbeginn, *eintritt*, "
    "âge d entrée, edad de entrada, troncature, truncamiento",
    "prior use": "entry, enter*, start*, initial, prior, previous, already, purchase*, bought, acqui*, "
    "arrival, onset, begin*, t0",
    "cutoff": "cutoff, cut off, right trunc*, rtrunc*, trunc right, truncation right, upper trunc*, "
    "max observable, observation limit, observation window, reporting limit, must fail by, rechts trunk*",
    "last seen working": "last ok, last good, last known good, last seen ok, last seen working, last pass*, "
    "last working, last inspect*, last check*, previous inspect*, previous check*, prev inspect*, "
    "prior inspect*, letzte prüfung, letzte inspektion, dernière inspection, última inspección",
    "inspection": "inspect*, check*, readout*, read point, readpoint, prüf*, inspek*",
    "installed": "install*, fitted, fitment, mounted, einbau*, montage, pose, instalación, montaje",
    "meter": "meter, hourmeter, hobbs, odometer, odo, reading, smr, smu, counter, *zähler*, *stand, "
    "compteur, horómetro, odómetro",
    "removed": "remov*, fail*, end, final, off, out, current, now, replac*, ausbau*, ausfall*, dépose",
    "start": "start*, begin*, initial, on, in, from, anfang*, début, inicio",
    "one unit": "serial*, sn, s n, vin, asset*, tag, tail*, unit, equipment*, seriennummer, série, serie",
    "machine": f"{_EQUIPMENT}, id, sys, aircraft, plane, ship, bus, train, locomotive, turbine, compressor, "
    "generator, transformer, robot, laser, subject, maschine, anlage, fahrzeug, gerät, probe, équipement, "
    "véhicule, unité, máquina, equipo, unidad, sistema, macchina",
    "exposure": "exposure*, pyears, person time, time at risk, hours at risk, years at risk, fleet h*, "
    "fleet mile*, fleet km, unit h*, unit year*, device h*, component h*, machine h*, vehicle mile*, "
    "reactor year*, total h*, total time, total operat*, total run*, total mile*, demands",
    "kind": "type, model, class, kind, family, make, size, group, typ, modèle, modelo, tipo",
    "gaps": "between, tbf, gap, interarrival, inter arrival, since last, since previous, zwischen, entre",
    "measurement": "value, reading, measure*, wear, drift, degrad*, crack*, loss, change, increase, "
    "decrease, resistance, capacity, lumen*, thickness, depth, output, wert, messwert, valeur, valor",
    "ordinary": "temp*, *temperatur*, deg*, celsius, kelvin, volt*, kv, mv, vdc, current, amp*, power, "
    "watt*, kw, hp, load, stress, strain, force, torque, pressure, psi, bar, mpa, ksi, kpa, humid*, rh, "
    "speed, rpm, hz, vibration, dose, ph, flow, duty, amplitude, ratio, rate, percent, pct, concentration, "
    "length, width, height, depth, thickness, diameter, mass, weight, kg, mm, hardness, roughness, density, "
    "viscosity, capacity, rating, size, lot, batch, heat, wafer, serial*, sn, id, no, nr, number, code, tag, "
    "site, plant, factory, location, region, country, city, zone, area, depot, station, line, shift, cavity, "
    "position, slot, socket, channel, rack, bay, rig, bench, chamber, oven, fixture, side, operator, "
    "technician, crew, customer, client, supplier, vendor, manufacturer, maker, brand, make, model, type, "
    "design, version, revision, rev, firmware, variant, generation, material, alloy, coating, lubricant, "
    "grade, class, category, group, arm, treatment, block, level, stage, phase, order, sex, gender, colour, "
    "color, environment, climate, application, product, name, cost*, price, usd, eur, gbp, year, month, "
    "week, quarter, severity, priority, score, altitude, latitude, longitude, cylinders, repair*, "
    "overhaul*, subsystem, sub system, assembly, description, owners, particle*, "
    "*spannung, strom, druck, *feuchte, drehzahl, charge, los, "
    "*nummer, standort, werk, lieferant, hersteller, *kosten, preis, typ, tension, pression, fournisseur, "
    "usine, coût, prix, série, lote, carga, presión, proveedor, planta, sitio, coste, costo, custo, precio, "
    "lotto, fornitore, fornecedor, partij, leverancier, температура, партия, *温度, *電圧, *电压, 批次",
}
_COUNT_WORDS = phrases(
    "count, counts, cnt, qty, quantity, quantities, freq, freqs, frequency, frequencies, occurrences, "
    "occurences, occurrence, multiplicity, tally, pcs, n, nb, nbr, num, number, no, nr, total, many, nobs, "
    "nevents, nunits, cases, repeats, anzahl, nombre, numero, cantidad, frecuencia, frecuencias, fréquence, "
    "fréquences, frequenza, effectifs, quantità, quantidade, qtd, qté, aantal, antal, liczba, ilość, počet, "
    "adet, kpl, lukumäärä, häufigkeiten, stk, nbre, darab, "
    "sztuk, кол во, частота, число, 个数, 個数, 件数, 台数, "
    "频数, 度数"
)
_LABEL_WORDS = phrases("number, no, nr, num, nbr, numero, nombre, occurrence, total")
_COUNTED = phrases(f"{_EQUIPMENT}, event, obs, observation, case, record, row, subject")
_COUNTED_ABROAD = phrases("teile, einheiten, geräte, unités, pièces, unidades, piezas, pezzi, batteries")
WEIGHTS = ("weight", "wt", "wgt", "w", "case weight", "gewicht", "poids", "peso")
_FILLERS = phrases("of, the, in, this, how, identical, same, at, state, group, de, d, di, der, observed")


@cache
def _pattern(hint: str) -> re.Pattern[str]:
    return any_of(_HINTS[hint])


@lru_cache(maxsize=16384)
def says(name: str, hint: str) -> bool:
    """Tell whether a name has a word or a phrase with a given hint."""
    # "Number cracked" counts, where "Lot number" labels.
    text = re.sub(
        r"^(?:number|no|nr|numero|nombre)(?: of| de| di)? ",
        "count of ",
        plain(name[:121].replace("#", " n ")),
    )
    return len(name) <= 120 and _pattern(hint).search(text) is not None


def is_ordinary(name: str) -> bool:
    """Tell whether a name is that of a usual covariate, or has a unit that no age or count has."""
    bracket = re.search(r"[(\[]([^)\]]+)[)\]]|[°%$€£]", name)
    if bracket and not (bracket[1] and (set(words(bracket[1])) & {*UNITS, *_COUNT_WORDS, "units"})):
        return True
    return says(name, "ordinary")


def hints_at_count(name: str) -> bool:
    """Tell whether a name has a word for a number of things, and nothing says that they are not units."""
    is_number = says(name, "count") and not says(name, "not units") and "hz" not in plain(name)
    return is_number or plain(name) in WEIGHTS


def names_a_count(name: str) -> bool:
    """Tell whether a name can only mean a number of units, as "No. of pumps" does and "Pump no." does not."""
    tokens = [word for word in words(name.replace("#", " no ")) if word not in _FILLERS]
    nouns = [word for word in tokens if word not in _COUNT_WORDS]
    plural = [word for word in nouns if word in _COUNTED_ABROAD or word == "obs" or word[:-1] in _COUNTED]
    if len(tokens) == 1 and tokens[0] in _COUNTED_ABROAD:
        return True
    if not set(nouns) <= _COUNTED | set(plural) or len(nouns) == len(tokens):
        return False
    return bool(plural) or not set(tokens) - set(nouns) <= _LABEL_WORDS
