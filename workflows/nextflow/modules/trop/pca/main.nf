process TROP_PCA {
    tag "${meta.id}"
    label 'process_medium'

    input:
    tuple val(meta), path(trees)

    output:
    tuple val(meta), path("*.pca.csv"), emit: scores
    tuple val(meta), path("*.pca.png"), emit: plot
    tuple val("${task.process}"), val('trop'), eval("trop --version | cut -d ' ' -f 2"), topic: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    trop pca ${trees} \\
        ${args} \\
        --threads ${task.cpus} \\
        -o "${prefix}.pca.csv" \\
        --plot "${prefix}.pca.png"
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch "${prefix}.pca.csv" "${prefix}.pca.png"
    """
}
