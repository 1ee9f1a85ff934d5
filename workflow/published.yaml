# The numbers that Mollerach and Roulet (2005) print. Only the comparison reads this file.
#
# A number takes the keys of its group, unless it has its own:
#   paper      The number as printed. It is quoted, since its last digit gives its rounding.
#   step       The rounding of a number that the paper gives only roughly.
#   role       The simulation that it comes from, and `skies`, the size of that in the paper.
#   statistic  `mean` or `sd` of the column `of` of the fits by `method`;
#              `gain`, by how much `method` scatters less than `against`, averaged `over` columns;
#              `formula_scale` and `formula_slope`, the constants of the formula for Δa;
#              `input`, a part of the true flux, divided by `per`; or `components_of_q`.
#              The last two are listed in the comparison, but test nothing and are not counted.
#   reason     Why it is known to differ from ours.

# A scenario is compared only while it has this site, and the settings of its role.
site: {latitude: -35.2, min_zenith: 0, max_zenith: 60, ideal: true}
setups:
  table1_many: {events: 30000, flux: dipole, amplitude: 0.05, ra: 0, dec: -45}
  amplitude_error: {events: 30000, flux: dipole, amplitude: 0.05}
  quadrupole_as_dipole: {events: 30000, flux: quadrupole, amplitude: 0.1, ra: 0, dec: -45}
  dipole_400k: {events: 400000, flux: dipole, amplitude: 0.1, ra: 0, dec: -45}
  quadrupole_400k: {events: 400000, flux: quadrupole, amplitude: 0.1, ra: 0, dec: -45}

results:
  - section: Example
    role: table1_many
    method: chi2_rayleigh
    statistic: mean
    skies: 1
    numbers:
      - {quantity: a, of: axis_amplitude, paper: "0.059"}
      - {quantity: Δa, of: axis_error, paper: "0.013"}
      - {quantity: δ, of: dec, paper: "-52", unit: °}
      - {quantity: α, of: ra, paper: "-6", unit: °}
      - {quantity: angle from the input, of: offset, paper: "10", step: 10, unit: °}
      - {quantity: χ², of: axis_chi2, paper: "13.1"}
      - {quantity: bins used, of: axis_bins, paper: "10"}
      - {quantity: χ²/(n′−1), of: chi2_per_paper_dof, paper: "1.46"}

  - section: Δa
    role: amplitude_error
    method: chi2_rayleigh
    numbers:
      - {quantity: k in √(k/N), statistic: formula_scale, paper: "3"}
      - {quantity: s in 1 + s sin³|δ|, statistic: formula_slope, paper: "0.6"}

  - section: Table 1
    role: table1_many
    method: chi2_rayleigh
    statistic: mean
    skies: 500
    numbers:
      - quantity: SAP ⟨a⟩
        method: sap
        of: amplitude
        paper: "5.8"
        unit: "%"
        reason: >-
          With many skies the mean is lower than the paper's. SAP's components are unbiased, and
          tests/study/plain_table1.py, which shares no code with the package, finds our value too.
      - {quantity: SAP σ(a), method: sap, of: amplitude, statistic: sd, paper: "1.7", unit: "%"}
      - quantity: SAP ⟨δ⟩
        method: sap
        of: dec
        paper: "-44.6"
        unit: °
        reason: &towards_the_equator >-
          The components are unbiased, but there is more sky towards the equator than towards the
          pole, so noise pulls the mean declination that way. The paper's mean lacks this shift.
      - {quantity: SAP σ(δ), method: sap, of: dec, statistic: sd, paper: "19.1", unit: °}
      - {quantity: SAP ⟨α⟩, method: sap, of: ra, paper: "-0.3", unit: °}
      - {quantity: SAP σ(α), method: sap, of: ra, statistic: sd, paper: "21.6", unit: °}
      - {quantity: χ²+R ⟨a⟩, of: amplitude, paper: "5.4", unit: "%"}
      - {quantity: χ²+R σ(a), of: amplitude, statistic: sd, paper: "1.3", unit: "%"}
      - {quantity: χ²+R ⟨δ⟩, of: dec, paper: "-44.5", unit: °, reason: *towards_the_equator}
      - {quantity: χ²+R σ(δ), of: dec, statistic: sd, paper: "16.1", unit: °}
      - {quantity: χ²+R ⟨α⟩, of: ra, paper: "0.2", unit: °}
      - {quantity: χ²+R σ(α), of: ra, statistic: sd, paper: "17.6", unit: °}
      - quantity: less scatter than SAP
        statistic: gain
        against: sap
        over: [amplitude, dec, ra]
        paper: "20"
        step: 10
        unit: "%"
      - {quantity: ⟨a⟩ on the axis, of: axis_amplitude, paper: "5.4", unit: "%"}
      - {quantity: σ(a) on the axis, of: axis_amplitude, statistic: sd, paper: "1.4", unit: "%"}
      - {quantity: ⟨χ²/(n′−1)⟩, of: chi2_per_paper_dof, paper: "0.88"}
      - {quantity: σ of χ²/(n′−1), of: chi2_per_paper_dof, statistic: sd, paper: "0.45"}

  - section: Q as dipole
    role: quadrupole_as_dipole
    method: chi2_rayleigh
    statistic: mean
    skies: 200
    numbers:
      - {quantity: the inferred dipole, of: axis_amplitude, paper: "0.05"}
      - {quantity: χ²+R ⟨a⟩, of: amplitude, paper: "6.3", unit: "%"}
      - {quantity: χ²+R σ(a), of: amplitude, statistic: sd, paper: "1.1", unit: "%"}
      - {quantity: ⟨a⟩ on the axis, of: axis_amplitude, paper: "5.3", unit: "%"}
      - {quantity: σ(a) on the axis, of: axis_amplitude, statistic: sd, paper: "1.1", unit: "%"}
      - {quantity: ⟨χ²/(n′−1)⟩, of: chi2_per_paper_dof, paper: "3.5"}
      - {quantity: σ of χ²/(n′−1), of: chi2_per_paper_dof, statistic: sd, paper: "1.3"}
      - {quantity: SAP ⟨a⟩, method: sap, of: amplitude, paper: "4.2", unit: "%"}
      - {quantity: SAP σ(a), method: sap, of: amplitude, statistic: sd, paper: "1.5", unit: "%"}
      - quantity: SAP's assumed Δa
        role: table1_many
        skies: 500
        method: sap
        of: amplitude
        statistic: sd
        paper: "1.7"
        unit: "%"

  - section: 400k dipole
    role: dipole_400k
    method: chi2_rayleigh
    statistic: mean
    skies: 1
    numbers:
      - {quantity: a_z, of: z, paper: "-0.085"}
      - {quantity: error of a_z, of: z_error, paper: "0.011"}
      - {quantity: Q_zz, of: q_zz, paper: "-0.018"}
      - {quantity: error of Q_zz, of: q_zz_error, paper: "0.017"}
      - {quantity: a_x, of: x, paper: "0.075"}
      - {quantity: a_y, of: y, paper: "-0.005"}
      - {quantity: Q_xx, of: q_xx, paper: "0.007"}
      - {quantity: Q_yy, of: q_yy, paper: "0.011"}
      - {quantity: Q_xy, of: q_xy, paper: "-0.004"}
      - {quantity: Q_xz, of: q_xz, paper: "0.002"}
      - {quantity: Q_yz, of: q_yz, paper: "-0.004"}
      - {quantity: input a_x, statistic: input, of: x, paper: "0.0707"}
      - {quantity: input a_z, statistic: input, of: z, paper: "-0.0707"}
      - {quantity: a_z without Q, method: dipole_only, of: z, paper: "-0.075"}
      - {quantity: error of a_z without Q, method: dipole_only, of: z_error, paper: "0.005"}
      - {quantity: a⊥ without Q, method: dipole_only, of: equatorial_amplitude, paper: "0.072"}
      - {quantity: a without Q, method: dipole_only, of: amplitude, paper: "0.104"}
      - {quantity: Δa without Q, method: dipole_only, of: axis_error, paper: "0.004"}
      - {quantity: angle without Q, method: dipole_only, of: offset, paper: "2", unit: °}

  - section: 400k Q
    role: quadrupole_400k
    method: chi2_rayleigh
    statistic: mean
    skies: 1
    numbers:
      - {quantity: a_z, of: z, paper: "-0.014"}
      - {quantity: error of a_z, of: z_error, paper: "0.010"}
      - {quantity: Q_zz, of: q_zz, paper: "0.045"}
      - {quantity: error of Q_zz, of: q_zz_error, paper: "0.016"}
      - {quantity: a_x, of: x, paper: "0.010"}
      - {quantity: a_y, of: y, paper: "-0.002"}
      - {quantity: Q_xx, of: q_xx, paper: "0.055"}
      - {quantity: Q_yy, of: q_yy, paper: "-0.100"}
      - {quantity: Q_xy, of: q_xy, paper: "0.000"}
      - {quantity: Q_xz, of: q_xz, paper: "-0.129"}
      - {quantity: Q_yz, of: q_yz, paper: "-0.011"}
      - {quantity: input Q_zz/Q, statistic: input, of: q_zz, per: 0.1, paper: "0.500"}
      - {quantity: input Q_xx/Q, statistic: input, of: q_xx, per: 0.1, paper: "0.500"}
      - {quantity: input Q_yy/Q, statistic: input, of: q_yy, per: 0.1, paper: "-1.000"}
      - {quantity: input Q_xz/Q, statistic: input, of: q_xz, per: 0.1, paper: "-1.500"}

  - section: Summary
    role: quadrupole_400k
    numbers:
      - quantity: components of Q
        statistic: components_of_q
        paper: "6"
        reason: A slip in the paper. A symmetric tensor with no trace has five independent components.
