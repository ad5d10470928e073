      SUBROUTINE UMAT(STRESS,STATEV,DDSDDE,SSE,SPD,SCD,RPL,DDSDDT,
     1 DRPLDE,DRPLDT,STRAN,DSTRAN,TIME,DTIME,TEMP,DTEMP,PREDEF,DPRED,
     2 CMNAME,NDI,NSHR,NTENS,NSTATV,PROPS,NPROPS,COORDS,DROT,PNEWDT,
     3 CELENT,DFGRD0,DFGRD1,NOEL,NPT,LAYER,KSPT,KSTEP,KINC)
      INCLUDE 'ABA_PARAM.INC'
      CHARACTER*80 CMNAME
      DIMENSION STRESS(NTENS),STATEV(NSTATV),DDSDDE(NTENS,NTENS),
     1 DDSDDT(NTENS),DRPLDE(NTENS),STRAN(NTENS),DSTRAN(NTENS),TIME(2),
     2 PREDEF(*),DPRED(*),PROPS(*),COORDS(3),DROT(3,3),DFGRD0(3,3),
     3 DFGRD1(3,3)
      PARAMETER (NS=$states,NEEDED=$needed,LARGE=$finite,LAXES=$oriented)
      PARAMETER (INIT=$initial)
      DOUBLE PRECISION STATE(NS+1),V(6),T(3,3),TURN(3,3),AXES(3,3),
     1 SOFAR(3,3),ONE(3,3),AROUND(3),S(6),EXTRAS(5),D(7,6),DT(7),R(3,3)
      INTEGER MAP(6)
      LOGICAL OK,TOLD
      SAVE TOLD
      DATA TOLD /.FALSE./
      DATA ONE /1D0,3*0D0,1D0,3*0D0,1D0/
      IF (NDI.LT.2 .OR. NSTATV.LT.NEEDED .OR. NPROPS.LT.6*LAXES) THEN
        WRITE (6,*) 'This UMAT needs the deck lines that head its file,'
        WRITE (6,*) 'and solid, shell or membrane elements.'
C       XIT belongs to Abaqus, and this file depends on nothing.
        STOP 1
      END IF
      DO I=1,NTENS
        MAP(I)=I
        IF (I.GT.NDI) MAP(I)=I+3-NDI
      END DO
      KEPT=MIN(NS+1,NSTATV)
      STATE=0
      STATE(1:KEPT)=STATEV(1:KEPT)
      AROUND=(/DBLE(DTIME),DBLE(TEMP+DTEMP),0D0/)
      I=MAX(INIT,1)
      IF (INIT.GT.0 .AND. INIT.LE.NSTATV) THEN
        IF (STATEV(I).EQ.0) STATEV(I)=TEMP
        AROUND(3)=STATEV(I)
      END IF
      AXES=ONE
      IF (LAXES.EQ.1) THEN
        V=PROPS(1:6)
        CALL FEMLAX(V,AXES)
      END IF

C     At finite strain the state belongs to the body at rest. At small
C     strain it must be turned, as Abaqus has turned the strain.
      IF (LARGE.EQ.1) THEN
        T=DFGRD1
        TURN=ONE
C       In a frame that turns, DFGRD1 is U R, and DROT the identity.
        IF (NDI.EQ.3 .AND. INDEX(CMNAME,'ORIENTED').GT.0) THEN
          CALL FEMLRO(T,R)
          T=MATMUL(T,TRANSPOSE(R))
        ELSE IF (NDI.EQ.3 .AND. .NOT.TOLD .AND. ALL(DROT.EQ.ONE)) THEN
          R=DFGRD1-DFGRD0
          TOLD=MAXVAL(ABS(R-TRANSPOSE(R))).GT.1D-3
          IF (TOLD) WRITE (6,*) 'WARNING: the body turns, but DROT',
     1     ' does not. With *ORIENTATION, put ORIENTED in the name.'
        END IF
      ELSE
        V=0
        V(MAP(1:NTENS))=STRAN+DSTRAN
        CALL FEMLMX(V,0.5D0,T)
        TURN=DROT
        IF (ALL(TURN.EQ.0)) TURN=ONE
        IF (LAXES.EQ.1) THEN
          I=NS+2
          SOFAR=MATMUL(TURN,ONE+RESHAPE(STATEV(I:I+8),(/3,3/)))
          AXES=MATMUL(SOFAR,AXES)
        END IF
      END IF
      CALL FEMLGO(NDI,T,TURN,STATE,AROUND,AXES,S,EXTRAS,D,DT,OK)
      IF (.NOT.OK) THEN
        PNEWDT=0.25D0
        RETURN
      END IF

      STATEV(1:KEPT)=STATE(1:KEPT)
      I=NS+2
      IF (LAXES.GT.LARGE) STATEV(I:I+8)=RESHAPE(SOFAR-ONE,(/9/))
      STRESS=S(MAP(1:NTENS))
      DDSDDE=D(MAP(1:NTENS),MAP(1:NTENS))
      DDSDDT=DT(MAP(1:NTENS))
      SSE=EXTRAS(2)
      SPD=SPD+EXTRAS(3)
      RPL=EXTRAS(5)
      DRPLDE=D(7,MAP(1:NTENS))
      DRPLDT=DT(7)
      END
