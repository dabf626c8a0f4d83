process TROP_PREDICT {
    tag "${meta.id}"
    label 'process_low'

    input:
    tuple val(meta), path(trees)
    path beside, stageAs: 'beside/*'

    output:
    tuple val(meta), path("*.predictions.csv"), emit: predictions
    tuple val("${task.process}"), val('trop'), eval("trop --version | cut -d ' ' -f 2"), topic: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    // The model may be followed by files that the arguments name, as beside/NAME.
    def model = beside instanceof List ? beside[0] : beside
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    trop classify predict ${trees} \\
        ${args} \\
        --model ${model} \\
        --threads ${task.cpus} \\
        -o "${prefix}.predictions.csv"
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch "${prefix}.predictions.csv"
    """
}
