"""The UN's World Population Prospects 2024: any country or region, with migration and a past."""
