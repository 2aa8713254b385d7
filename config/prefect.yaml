# The nightly job on a Prefect work pool. From the root of the project:
#   prefect work-pool create graphops --type process
#   prefect deploy --all --prefect-file config/prefect.yaml
#   prefect worker start --pool graphops
name: graphops

# Where a worker finds the job file. For workers on other machines, pull from Git instead.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $PWD }}"

deployments:
  - name: nightly
    entrypoint: graphops.flows.cluster_flow
    parameters:
      job: config/nightly.toml
    work_pool:
      name: graphops
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    schedules:
      - cron: "0 2 * * *"
        timezone: Europe/London
