"""Section 2.8 of Ghazvini et al. (2015) in plain Python, with its Table 3. It shares no code with hesjax."""

from math import exp, sqrt

K, C, A = 0.528, 0.254, 1.0
ONE_WAY = sqrt(0.85)
E = exp(-K)
G = K - 1 + E
D = 1 - E + C * G
WEAR_PER_KWH = 280 / (1400 * ONE_WAY)
FUEL_PER_KWH = 0.25 * 0.4
TANK, CRITICAL, PUMP, PUMP_MIN, M3_PER_KWH = 400, 100, 20, 2.5, 3


class Village:
    def __init__(self, generator, converter, capacity, threshold, limit, soc_max, soc_set_point, soc_threshold):
        self.generator, self.converter, self.capacity = generator, converter, capacity
        self.threshold, self.limit = threshold, limit
        self.soc_max, self.soc_set_point, self.soc_threshold = soc_max, soc_set_point, soc_threshold
        self.q, self.q1, self.stored_price, self.tank = capacity, C * capacity, 0.0, TANK / 2

    def converter_input(self, output):
        """Equation 6."""
        if output <= 1e-9:
            return 0.0
        no_load = 0.005 * self.converter
        return output * (1 / 0.9 + no_load / output - no_load / self.converter)

    def converter_output(self, offered):
        return min(max((offered - 0.005 * self.converter) / (1 / 0.9 - 0.005), 0), self.converter)

    def battery_limits(self):
        free = K * self.q1 * E + self.q * K * C * (1 - E)
        give = min(free / D, self.q - 0.3 * self.capacity)
        take = min((K * C * self.capacity - free) / D, (1 - exp(-A)) * (self.capacity - self.q))
        return max(give, 0) * ONE_WAY, self.unless_full(take)

    def unless_full(self, room):
        return room / ONE_WAY if room > 1e-6 * self.capacity else 0.0

    def spend_surplus(self, ac_spare, pv, may_charge, pump_room, pumping):
        """Battery, then pump, then dump load. A negative `ac_spare` is met by PV through the inverter."""
        inverted, ac_spare = max(-ac_spare, 0), max(ac_spare, 0)
        charge = min(max(pv - self.converter_input(inverted), 0), may_charge)
        pv -= charge
        rectified = min(self.converter_output(ac_spare), may_charge - charge)
        ac_spare -= self.converter_input(rectified)
        pump = min(pumping + ac_spare + max(self.converter_output(pv) - inverted, 0), pump_room)
        pump = pump if pump >= PUMP_MIN - 1e-9 else 0.0
        inverted += max(pump - pumping - ac_spare, 0)
        dumped = max(ac_spare - (pump - pumping), 0) + pv - self.converter_input(inverted)
        return charge + rectified, pump, dumped

    def hour(self, load, pv, wind, water):
        give, take = self.battery_limits()
        soc = self.q / self.capacity if self.capacity else 0.0
        pump_room = min(PUMP, (TANK - self.tank + water) / M3_PER_KWH)
        net = load - wind - self.converter_output(pv)
        diesel = charge = discharge = pump = dumped = unmet = 0.0
        diesel_cost = self.generator * (0.05 + 500 / 20000 + 0.08 * 0.4) + FUEL_PER_KWH * max(net, 0.3 * self.generator)

        def from_battery(diesel, allowed):
            """PV and battery feed the inverter. PV that it does not use charges the battery, or is dumped."""
            inverted = min(load - wind - diesel, self.converter_output(pv + allowed))
            left = pv - self.converter_input(inverted)
            stored = min(max(left, 0), take)
            return max(-left, 0), stored, max(left, 0) - stored, load - wind - diesel - inverted

        if net <= 0:  # step 2
            charge, pump, dumped = self.spend_surplus(wind - load, pv, take, pump_room, 0)
        elif self.generator == 0 or (  # step 3
            self.converter_output(pv + min(give, self.limit)) >= load - wind
            and (WEAR_PER_KWH + self.stored_price) * net <= diesel_cost
            and soc > self.soc_threshold
        ):  # step 7, with nothing to start
            discharge, charge, dumped, unmet = from_battery(0, give)
        elif net < self.threshold:  # step 4
            discharge, charge, dumped, unmet = from_battery(0, 0)
        elif net > self.generator:  # steps 5 and 7
            diesel = self.generator
            discharge, charge, dumped, unmet = from_battery(diesel, give)
        else:  # step 6
            room = min(take, self.unless_full(self.soc_max * self.capacity - self.q))
            wanted = room if soc <= self.soc_set_point else 0.0
            lacking = (CRITICAL - self.tank + water) / M3_PER_KWH
            pumping = min(max(lacking, PUMP_MIN), pump_room, self.generator - net) if lacking > 0 else 0.0
            pumping = pumping if pumping >= PUMP_MIN else 0.0
            if wanted >= pv:
                converted = -self.converter_input(min(wanted - pv, self.converter))
            else:
                converted = self.converter_output(pv - wanted)
            diesel = min(self.generator, max(0.3 * self.generator, load + pumping - wind - converted))  # equation 3
            stranded = pv - self.converter_input(self.converter_output(pv))
            ac_spare = diesel + wind - load - pumping
            charge, pump, dumped = self.spend_surplus(ac_spare, pv, min(max(room, stranded), take), pump_room, pumping)

        # step 8
        paid = min(max(diesel - max(net, 0) - pump, 0), self.converter_input(charge)) * FUEL_PER_KWH
        if self.capacity:
            self.stored_price = (self.stored_price * self.q + paid) / (self.q + charge * ONE_WAY)
        power = discharge / ONE_WAY - charge * ONE_WAY
        self.q1 = self.q1 * E + ((self.q * K * C - power) * (1 - E) - power * C * G) / K
        self.q -= power
        self.tank = min(TANK, max(0, self.tank + pump * M3_PER_KWH - water))  # equation 7
        return {
            "generator_kw": diesel,
            "battery_charge_kw": charge,
            "battery_discharge_kw": discharge,
            "pump_kw": pump,
            "dumped_kw": dumped,
            "unmet_kw": unmet,
            "battery_soc": self.q / self.capacity if self.capacity else 0.0,
            "water_m3": self.tank,
        }
