"""A closed population on 1 January 2000, worked out on paper, as a user might type it.

Ada and Abe were founders. Their daughter Bea divorced Cy, the father of Dot, married Ed, and bore
Gil out of wedlock in between. Their son Hal emigrated. Ivy lives alone in a second circle.
"""

from famsim_abm.core.draws import id_from_text

FILES = {
    "population": """\
household,person,generation,age,sex,marital_status,spouse,guardian,mother,father,children_ever_born,sons_ever_born,group,year
A,Ada,1,79,female,widowed,,,,,2,1,hill,2000
A,Ed,2,51,male,married,Bea,Ada,,,,,hill,2000
A,Bea,2,48,female,married,Ed,Ed,Ada,Abe,2,1,hill,2000
A,Gil,3,19,male,never_married,,Bea,Bea,,,,hill,2000
B,Cy,2,50,male,divorced,,,,,,,=vale,2000
B,Dot,3,26,female,never_married,,Cy,Bea,Cy,0,0,=vale,2000
C,Ivy,1,60,female,never_married,,,Una,,0,0,hill,2000
""",
    "genealogy": """\
person,sex,born,died,mother,father,marital_status,origin,circle,entered,left,group,status_since,group_since,last_birth,waiting,inherited_multiplier
Abe,male,1918-07,1990-02,,,married,founder,0,1949-12,,town,1942-05,1918-07,,false,
Ada,female,1920-05,,,,widowed,founder,0,1949-12,,hill,1990-02,1920-05,1953-11,false,0.30000000000000004
Ed,male,1948-01,,,,married,founder,0,1949-12,,hill,1985-06,1948-01,,false,
Cy,male,1949-12,,,,divorced,founder,0,1949-12,,=vale,1978-09,1979-01,,true,
Bea,female,1951-03,,Ada,Abe,married,born,0,,,hill,1985-06,1951-03,1980-10,false,1.234
Hal,male,1953-11,,Ada,Abe,never_married,born,0,,1975-12,hill,1953-11,1953-11,,false,
Dot,female,1973-08,,Bea,Cy,never_married,born,0,,,hill,1973-08,1973-08,,false,1e-07
Gil,male,1980-10,,Bea,,never_married,born,0,,,hill,1980-10,1980-10,,false,
Una,female,,,,,never_married,imported,1,,1949-12,hill,,,,false,1
Ivy,female,1939-04,,Una,,never_married,imported,1,1949-12,,hill,1939-04,1939-04,,false,2.5
""",
    "unions": """\
wife,husband,start,end,end_reason,order,group,circle
Ada,Abe,,1990-02,death,1,,0
Bea,Cy,1972-04,1978-09,divorce,1,hill,0
Bea,Ed,1985-06,,,2,hill,0
""",
    "group_moves": """\
person,month,old_group,new_group,order,circle
Cy,1979-01,hill,=vale,1,0
""",
}


def key(name):
    return id_from_text(f"p{name}")


def id_of(name):
    return f"p{key(name):016x}"


def write_typed(folder, **changes):
    """Each change is a function of a file's text."""
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / f"{name}.csv").write_text(changes.get(name, str)(text), encoding="utf-8")
    return folder
