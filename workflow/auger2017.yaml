# The discovery of the dipole above 8 EeV: snakemake --cores 2 --configfile workflow/auger2017.yaml
only: [auger2017]

datasets:
  auger2017:
    description: >-
      Data of the Pierre Auger Collaboration, under CC BY-SA 4.0: A. Aab et al., Observation of a
      large-scale anisotropy in the arrival directions of cosmic rays above 8×10^18 eV,
      Science 357 (2017) 1266. The method of that paper is rayleigh_azimuth.
    url: https://raw.githubusercontent.com/mahlers77/KSETA2023/11ef7e668db6908a0c337c34b7ca9cdb68b508da/data/Auger2017/Arrival_directions_8EeV_Science_2017.dat
    sha256: fd3b980678ac0d43da550021a9d3fb1099fceb29eed2ebb069da839a0e24de03
    site: auger
    max_zenith: 80
    methods: [rayleigh_azimuth, likelihood_zenith, likelihood, chi2_rayleigh, east_west]
