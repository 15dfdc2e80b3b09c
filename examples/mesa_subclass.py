"""Women who differ in their wish for children, and who hold back when the country is crowded."""

import natality as nt


class Planner(nt.Woman):
    def __init__(self, *args):
        super().__init__(*args)
        self.wanted = self.random.choice([1, 2, 2, 3, 4])

    def birth_factor(self, time):
        if self.parity >= self.wanted:
            return 0.0
        return min(1.0, self.model.room)


class CrowdedCountry(nt.Population):
    woman_class = Planner

    def __init__(self, capacity=1.2, **keywords):
        super().__init__(**keywords)
        self.capacity = capacity * len(self.agents)
        self.room = 1.0

    def step(self):
        self.room = self.capacity / max(len(self.agents), 1)
        super().step()


if __name__ == "__main__":
    scenario = nt.Scenario(years=40)
    model = CrowdedCountry(scenario=scenario, women=500, rng=1)
    model.run_model()
    print(model.datacollector.get_model_vars_dataframe().iloc[::10])
    print(nt.simulate(scenario, engine=CrowdedCountry, women=200, replicates=4))
