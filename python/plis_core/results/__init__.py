"""What the results of all procedures share: their fields, tables, text and exports.

A result holds plain data only, so that it can be pickled. `discoveries` and `region_tests` have
the base classes, and each procedure derives its result from them in its folder. The classes
pass their fields to the functions of the other modules, which do the work:

- `shared_fields` and `study_record` fill the fields when a result is made.
- `regions`, `places`, `region_table` and `tables` build the tables.
- `summary`, `printed_regions`, `methods_paragraph` and `printed_model` write the text.
- `exports` and `brain_objects` convert a result for other tools.

This folder may use `plots` and every folder below it. It must not use `procedures`.
"""
