# A transformer written in PyTorch, against Lee-Carter. Run: mortality sweep examples/torch/experiment.yaml
name: transformer
data: {source: us, years: 1950-, ages: 0-99}
objective: balanced_deviance
baselines: [naive, lee_carter]
search:
  transformer:
    trials: 8
    space:
      model: torch
      fixed:
        builder: age_transformer:AgeTransformer
        inputs: surface
        target: changes
        steps_ahead: 10
        loss: balanced_deviance
        epochs: 20
        batch_size: 16
      # The builder's arguments are searched under `arguments.`, beside the model's own training settings.
      search:
        arguments.width: {choices: [8, 16, 32]}
        arguments.depth: {low: 1, high: 2}
        arguments.attention: {choices: [full, local]}
        arguments.reach: {choices: [2, 5, 10], when: {arguments.attention: [local]}}
        learning_rate: {low: 0.002, high: 0.02, log: true}
