namespace HjbLearn.Mpi.Messaging;

/// <summary>Carries bytes between ranks, in order for each pair. Only the thread that opened it calls it.</summary>
internal interface ITransport
{
    int Rank { get; }

    int Size { get; }

    /// <summary>The size of the messages that are partly sent or received, and need <see cref="Poll"/> to go on.</summary>
    long BytesUnderWay { get; }

    /// <summary>Starts to send bytes, which nobody may change. It does not wait.</summary>
    void Send(int rank, byte[] bytes);

    /// <summary>What has arrived since the last call. It does not wait.</summary>
    List<(int Rank, byte[] Bytes)> Poll();

    /// <summary>Leaves the job, once nothing is under way between any ranks.</summary>
    void Close();

    /// <summary>Shows the user a reason, and ends every process of the job.</summary>
    void Abort(string reason);
}
