# What is solved, which notebooks read it, and which targets run them.
# docs/workflow.md describes every key, and shows how to add your own.

# Each study is solved for each of its scenarios (by default all four), into runs/<study>/<scenario>.
# It may set any keyword of load_case, vary or solve; the rest come from config.yaml.
studies:
  two_area: {case: two_area}
  three_area: {case: three_area, effort: 20}
  two_area_published:
    case: two_area
    method: planes
    planes: published
    scenarios: &secure [no_spc, unilateral, bilateral]
    needs: [authors_data]
  two_area_strict: {case: two_area, security: strict, scenarios: *secure, short: true, effort: 2}
  two_area_tight:
    {case: two_area, method: planes, planes: tight, scenarios: *secure, short: true, effort: 1}
  two_area_simulated:
    {case: two_area, method: simulation, planes: safe, formulation: exact, scenarios: *secure,
     short: true, effort: 1}

  two_area_strict_full: {case: two_area, security: strict, scenarios: *secure, effort: 12}
  three_area_strict_full:
    {case: three_area, security: strict, scenarios: *secure, effort: 40, time_limit_s: 60}
  two_area_tight_full: {case: two_area, method: planes, planes: tight, scenarios: *secure}
  two_area_simulated_full:
    {case: two_area, method: simulation, planes: safe, formulation: exact, scenarios: *secure,
     time_limit_s: 60}
  two_area_strict_simulated_full:
    {case: two_area, security: strict, method: simulation, planes: safe, formulation: exact,
     scenarios: *secure, effort: 12, time_limit_s: 60}
  two_area_winter: {case: two_area, profiles: winter, scenarios: *secure}
  two_area_winter_strict:
    {case: two_area, profiles: winter, security: strict, scenarios: *secure, effort: 12}

  two_area_july2019: {case: two_area, profiles: opsd, start: 2019-07-01, end: 2019-08-01}

  # notebooks/explain_cases.ipynb makes the case of each reading, and of each other schedule.
  explain_readings:
    {case: two_area, cases: explain_cases, reads: [two_area], time_limit_s: 60, quick: [peak_withheld],
     variants:
       {printed_ramps: {ramps: printed}, no_minimum_times: {}, second_fleet: {},
        both_shares_withheld: {scenarios: &sharing [unilateral, bilateral]},
        peak_withheld: {scenarios: *sharing}, lost_unit_left_out: {scenarios: *secure},
        all_as_printed: {ramps: printed, planes: published}}}
  explain_days:
    {case: two_area, start: 2017-07-01, end: 2017-07-16, block_days: 1, lead_in_days: 0,
     time_limit_s: 60, effort: 1, quick: []}
  explain_draws:
    {case: two_area, cases: explain_cases, time_limit_s: 60, quick: [],
     variants: {1: {}, 2: {}, 3: {}, 4: {}, 5: {}, 6: {}, 7: {}, 8: {}, 9: {}}}

  rts_gmlc_plain:
    {case: rts_gmlc_plain, start: 2020-07-05, end: 2020-07-19, scenarios: [no_lim],
     lookahead_h: 12, time_limit_s: 60}
  rts_gmlc_july:
    {case: rts_gmlc_three_area, start: 2020-07-05, end: 2020-07-12, converter_gain: 0.2,
     gap: 0.002, time_limit_s: 60}
  rts_gmlc_april:
    {case: rts_gmlc_three_area, start: 2020-04-05, end: 2020-04-12, converter_gain: 0.2,
     gap: 0.002, time_limit_s: 60, scenarios: [no_lim, unilateral, bilateral]}
  # The baselines of the two above: no incident, and so neither limits nor reserve.
  rts_gmlc_july_free:
    {case: rts_gmlc_three_area, start: 2020-07-05, end: 2020-07-12, incident_mw: 0,
     gap: 0.002, time_limit_s: 60, scenarios: [no_lim]}
  rts_gmlc_april_free:
    {case: rts_gmlc_three_area, start: 2020-04-05, end: 2020-04-12, incident_mw: 0,
     gap: 0.002, time_limit_s: 60, scenarios: [no_lim]}

  # The four weeks around the lowest kinetic energy of 2017. notebooks/nordic_cases.ipynb says what
  # each variant's name changes. With ten times the inertia, only the reserve is left to pay for.
  nordic_2017:
    {case: nordic, start: 2017-07-24, end: 2017-08-21, cases: nordic_cases, scenarios: [no_spc],
     procurement: hourly, lcc_hold_h: 1, gap: 0.000005, time_limit_s: 30, quick: [],
     variants: {no_security: {incident_mw: 0}, ample_inertia: {inertia_scale: 10}, machines: {}}}
  # The same with twice the wind, and without the two reactors that closed in 2019 and 2020.
  nordic_windy:
    {case: nordic, start: 2017-07-24, end: 2017-08-21, cases: nordic_cases, scenarios: [no_spc],
     procurement: hourly, lcc_hold_h: 1, gap: 0.000005, time_limit_s: 30, effort: 12,
     wind_scale: 2, retire: &closed [Ringhals 1, Ringhals 2],
     quick: [no_security, ample_inertia, machines, fast_reserve],
     variants:
       {no_security: {incident_mw: 0}, ample_inertia: {inertia_scale: 10}, machines: {},
        lowering: {}, fast_reserve: {}, emergency_power: {},
        control: {scenarios: [unilateral, bilateral]}, all_means: {scenarios: [bilateral]}}}
  nordic_cheap:
    {case: nordic, start: 2017-07-24, end: 2017-08-21, cases: nordic_cases, scenarios: [no_spc],
     procurement: hourly, lcc_hold_h: 1, gap: 0.000005, time_limit_s: 30, effort: 12,
     wind_scale: 2, retire: *closed, quick: [],
     variants: [{cheap: {}}, {lowering: {}, fast_reserve: {}}]}
  nordic_others:
    {case: nordic, start: 2017-08-12, end: 2017-08-14, cases: nordic_cases, scenarios: [no_spc],
     procurement: hourly, lcc_hold_h: 1, gap: 0.000005, time_limit_s: 30, effort: 2,
     wind_scale: 2, retire: *closed, quick: [],
     variants:
       [{assumed: {}, from_49_9_hz: {}, damping: {}, part_load: {}, governors: {},
         quick_governors: {}},
        {ample_inertia: {inertia_scale: 10}, machines: {}, lowering: {}, fast_reserve: {},
         emergency_power: {}, control: {scenarios: [unilateral, bilateral]}}]}
  nordic_year:
    {case: nordic, start: 2017-01-01, end: 2018-01-01, block_days: 31, cases: nordic_cases,
     scenarios: [no_spc], procurement: hourly, lcc_hold_h: 1, gap: 0.0001, time_limit_s: 30,
     variants: {fast_reserve: {}}}

  # One week of each month of 2021.
  gb_weeks:
    {case: gb, start: 2021-01-12, end: 2021-12-15, block_days: 7, every_days: 30, lead_in_days: 0,
     scenarios: [no_spc], procurement: hourly, lcc_hold_h: 1, patience_s: 30,
     variants: {no_security: &insecure {incident_mw: 0, min_inertia_gws: 0}, secure: {}}}
  # Thursday to Saturday in February, June and October. notebooks/gb_cases.ipynb says what a name adds.
  gb_means:
    {case: gb, start: 2021-02-11, end: 2021-10-10, block_days: 3, every_days: 119, lead_in_days: 0,
     cases: gb_cases, scenarios: [no_spc], procurement: hourly, lcc_hold_h: 1, gap: 0.0003,
     patience_s: 7, time_limit_s: 60, effort: 1,
     variants:
       [{recorded: {}, windy: {wind_scale: 2}},
        {no_security: *insecure, secure: {}, floor_only: {scenarios: [no_lim]},
         limits_only: {min_inertia_gws: 0}, battery: {}, condensers: {},
         control: {scenarios: [unilateral, bilateral]}, lasting_support: {}}]}
  gb_large:
    {case: gb, start: 2021-02-11, end: 2021-10-10, block_days: 3, every_days: 119, lead_in_days: 0,
     cases: gb_cases, scenarios: [no_spc], procurement: hourly, lcc_hold_h: 1, gap: 0.0003,
     patience_s: 7, time_limit_s: 60, effort: 1, wind_scale: 2,
     variants:
       [{large_loss: {}},
        {secure: {}, limits_only: {min_inertia_gws: 0, scenarios: [no_spc, unilateral]}}]}

  # A calm day and two windy ones. notebooks/hub_cases.ipynb says what each variant's name changes.
  # Two terminals in series need twice the gain of a link to give the same bilateral support.
  hub_calm:
    {case: three_area, start: 2017-07-01, end: 2017-07-04, cases: hub_cases, method: simulation,
     scenarios: *secure, gap: 0.0003, patience_s: 25, time_limit_s: 90, effort: 10,
     variants: {links: {}, hub: {}, matched: {converter_gain: 2, scenarios: [bilateral]}}}
  hub_wind:
    {case: three_area, start: 2017-07-01, end: 2017-07-04, cases: hub_cases, method: simulation,
     scenarios: [bilateral], gap: 0.0003, patience_s: 25, time_limit_s: 90, effort: 12,
     converter_gain: 2,
     variants:
       [{1000: {}, 1500: {}, 1750: {}, 2000: {}, 2500: {}},
        {secured: {scenarios: [no_spc, bilateral]}, ignored: {}}]}
  hub_retuned:
    {case: three_area, start: 2017-07-01, end: 2017-07-04, cases: hub_cases, method: simulation,
     scenarios: [bilateral], gap: 0.0003, patience_s: 25, time_limit_s: 90, effort: 12,
     variants: [{retuned: {}}, {2000: {}}, {secured: {}, ignored: {}}]}
  # All the paper's days, most of which are calmer.
  hub_all_days:
    {case: three_area, start: 2017-07-01, end: 2017-07-16, cases: hub_cases, method: simulation,
     scenarios: [bilateral], gap: 0.0003, patience_s: 12, time_limit_s: 90, effort: 40,
     converter_gain: 2,
     variants: [{2000: {}}, {secured: {scenarios: [no_spc, bilateral]}, ignored: {}}]}
  # One day from a free start: at this price, what a day inherits outweighs the hub's loss.
  hub_one_day:
    {case: three_area, start: 2017-07-02, end: 2017-07-03, cases: hub_cases, method: simulation,
     scenarios: [bilateral], gap: 0.0003, patience_s: 40, time_limit_s: 90, effort: 8,
     converter_gain: 2,
     variants: [{free: {}, must_take: {}}, {1500: {}}, {secured: {}, ignored: {}}]}

  own: {shortfall: report}  # the `case` of config.yaml
  own_strict:  # by planes, a strict schedule can be several percent dearer than it need be
    {security: strict, method: simulation, planes: safe, formulation: exact, shortfall: report,
     scenarios: *secure, short: true, effort: 2}

# Each is notebooks/<name>.ipynb, and is given results_dir and figures_dir.
notebooks:
  report:
    about: Does the paper hold? Its conclusions, and each of its values beside ours.
    studies: [two_area, three_area, two_area_published, two_area_strict]
    watches: [figures/table_reasons.csv]
    figures: [fig_report]
    tables: [table_claims]
    needs: [paper_settings]
  data:
    about: What are the two test systems?
    studies: [two_area, three_area]
    figures: [fig01_areas, fig_profiles]
  metrics:
    about: How far and how fast does the frequency fall?
    figures: [fig02_control]
  planes:
    about: How does the nadir limit become linear?
    studies: [two_area, three_area]
    figures: [fig03_planes]
    tables: [table_planes]
  solve:
    about: What is solved? One run stands for them all.
    run: two_area/bilateral
  two_area:
    about: What does sharing save, and for whom?
    studies: [two_area]
    figures: [fig04_metrics, fig05_reserve, fig06_incident, fig07_pole_loss, fig_headline]
    tables: [table1_market, table2_nadir]
  three_area:
    about: Does that hold with AC networks and several links?
    studies: [two_area, three_area]
    figures: [fig08_reserve, fig09_links, fig10_wind_support, fig11_solve_time]
  security:
    about: Do the schedules survive the real incident?
    studies: [two_area, three_area, two_area_strict, two_area_tight, two_area_simulated]
    figures: [fig_security]
    tables: [table_security, table_methods]
  explore:
    about: How deep does the frequency fall with less inertia, or a stiffer link?
    studies: [two_area]
  tutorial:
    about: How do I study a grid of my own?
    inputs: [data/example]
    parameters: {out_dir: "{results_dir}/tutorial"}

  toolbox:
    about: Is my dispatch secure, and what would help?
  own_study:
    about: What do the frequency limits cost on this grid, and what does sharing save?
    studies: [own, own_strict]
    figures: [own_areas, own_metrics, own_reserve]
    tables: [own_market]
  explain:
    about: Why do some of our values differ from the paper's?
    studies:
      [two_area, three_area, two_area_published, explain_readings, explain_days, explain_draws]
    figures: [fig_readings, fig_spread]
    tables: [table_readings, table_spread, table_reasons]
  prices:
    about: What is a link's support worth, and to whom?
    studies: [two_area]
    figures: [fig_prices]
    tables: [table_earnings]
  rts_gmlc:
    about: What do frequency limits cost on RTS-GMLC, and what does sharing save?
    studies:
      [rts_gmlc_plain, rts_gmlc_july, rts_gmlc_april, rts_gmlc_july_free, rts_gmlc_april_free]
    figures: [fig_rts_gmlc]
    tables: [table_rts_gmlc]
  nordic:
    about: What does low inertia cost in the Nordic system, and what does HVDC support save?
    studies: [nordic_2017, nordic_windy, nordic_cheap, nordic_others]
    figures: [fig_nordic_means, fig_nordic_ranking, fig_nordic_fast]
    tables: [table_nordic_costs, table_nordic_means, table_nordic_ranking]
  nordic_year:
    about: Does the Nordic case behave like the real system over a year?
    studies: [nordic_year]
    figures: [fig_nordic_year]
  gb:
    about: Does the model match what was measured in Great Britain, and what does security cost there?
    studies: [gb_weeks, gb_means, gb_large]
    figures: [fig_gb_inertia, fig_gb_incident, fig_gb_costs]
    tables: [table_gb_inertia, table_gb_incident, table_gb_costs]
  hub:
    about: Does sharing save more through a DC hub than over links, and how much wind can it take?
    studies: [hub_calm, hub_wind, hub_retuned, hub_all_days, hub_one_day]
    figures: [fig_hub_areas, fig_hub_infeed, fig_hub_incident]
    tables: [table_hub_savings, table_hub_areas, table_hub_infeed]
  security_full:
    about: What does strict security cost on all days, with three areas, and in winter?
    source: security
    parameters: {full: true}
    studies:
      - two_area
      - three_area
      - two_area_strict_full
      - three_area_strict_full
      - two_area_winter_strict
      - two_area_winter
      - two_area_tight_full
      - two_area_simulated_full
      - two_area_strict_simulated_full
    figures: [fig_security_full]
    tables: [table_security_full, table_methods_full]
  july2019:
    about: Do the findings change in the month that the paper's text names?
    studies: [two_area, two_area_july2019]
    tables: [table_july2019]
  sweep:
    about: Under which assumptions do the conclusions hold?
    sweep: true
    figures: [fig_sweep]
    tables: [table_sweep]

# `snakemake <target>` runs its notebooks and writes them as pages, in this order.
targets:
  all:
    about: Every figure, table and page of the study.
    notebooks:
      [report, data, metrics, planes, solve, two_area, three_area, security, explore, tutorial]
    for_own_case: [own_study]
  explain:
    about: Other readings of the paper, and other schedules of equal cost.
    notebooks: [explain]
    needs: [paper_settings, authors_data]
  prices:
    about: Prices for inertia, droop and reserve, and what each unit and link earns.
    notebooks: [prices]
    needs: [paper_case]
  rts_gmlc:
    about: RTS-GMLC beside its published solution, and split into three areas.
    notebooks: [rts_gmlc]
    needs: [paper_case, paper_profiles]
  nordic:
    about: Four weeks of the Nordic system, secured by each means and under other assumptions.
    notebooks: [nordic]
    needs: [paper_case]
  nordic_year:
    about: The Nordic system in 2017 beside its record, as one job for each block of days.
    notebooks: [nordic_year]
    needs: [paper_case, paper_profiles]
  gb:
    about: Great Britain beside its recorded inertia and frequency, and the cost of its security.
    notebooks: [gb]
    needs: [paper_case, paper_profiles]
  hub:
    about: The paper's three areas joined by a DC hub, without offshore wind and with it.
    notebooks: [hub]
    needs: [paper_case, paper_profiles]
  strict:
    about: Strictly secure schedules for all days of both cases, and for winter.
    notebooks: [security_full]
    needs: [paper_case]
  july2019:
    about: The 2-area study on July 2019, the month that the paper's text names.
    notebooks: [july2019]
    needs: [paper_case, paper_profiles]
  toolbox:
    about: A PyPSA dispatch judged, secured and explained. It needs PyPSA.
    notebooks: [toolbox]
  sweep:
    about: The grids of assumptions in config.yaml.
    notebooks: [sweep]
