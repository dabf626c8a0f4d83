process TROP_CONSENSUS {
    tag "${meta.id}"
    label 'process_medium'

    input:
    tuple val(meta), path(trees)
    path beside, stageAs: 'beside/*'

    output:
    tuple val(meta), path("*.consensus.nwk"), emit: tree
    tuple val(meta), path("*.clades.csv"), emit: clades
    tuple val("${task.process}"), val('trop'), eval("trop --version | cut -d ' ' -f 2"), topic: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    trop consensus ${trees} \\
        ${args} \\
        --threads ${task.cpus} \\
        -o "${prefix}.consensus.nwk" \\
        --clades "${prefix}.clades.csv"
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch "${prefix}.consensus.nwk" "${prefix}.clades.csv"
    """
}
