usage:
  mandatory-flags:
    desc: A config file that names your sample sheet; see config/README.md.
    flags: --configfile config/config.yaml
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: false
