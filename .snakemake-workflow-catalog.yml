usage:
  mandatory-flags:
    desc: >-
      A config file that names your sections (Visium, Xenium or other spatial counts) or a sample sheet of them.
      See config/README.md.
    flags: --configfile config/config.yaml
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: false
