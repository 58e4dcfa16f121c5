"""These modules write, read and check a saved population and its genealogy.

    population_file  writes and reads `population.csv`, and checks that a run can go on from it
    genealogy_file   does the same for `genealogy.csv`, `unions.csv` and `group_moves.csv`
    cells            turns a file's cells into the fields of persons, and names a faulty one
    formats          spells rows as CSV quickly, and reads Parquet parts

What must hold in any population, saved or not, is in `famsim_abm.population.invariants`.
"""
