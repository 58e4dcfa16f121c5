"""These modules read rate files, whether tidy or as their publishers give them.

Every reader begins with `selection.select`, which cuts a file down to what is wanted:

1. `layouts` names the columns for their roles, as the user states or as the publisher has them.
2. `rows` keeps one country, the whole population and the medium projection.
3. `layouts` turns columns of years or ages into rows, and `columns` sorts the rows by period.

The reader of a subject then builds one period's rates when they are asked for:

    life_tables      mortality
    fertility        births by age, or a TFR
    indicators       files with one value for each period, such as life expectancy
    schedules        proportions single or in union, and any other table by age group
    head_counts      numbers of persons, and net migration
    analytic_inputs  the tables of the companion models

`rate_files` lists the readers in one place. `source` defines what they take and return, and `names`
knows what a column's name or a title says. `monthly_rates` reads famsim's own tables by month,
which need none of these steps.
"""
