C     Small strain; 3D, plane strain and axisymmetric elements.
C     Use it with *USER MATERIAL, CONSTANTS=0, UNSYMM and *DEPVAR 7.
C     STATEV(1) is the equivalent plastic strain, and the rest are the
C     plastic strains. The stress follows from the total strain, so an
C     initial stress has no effect.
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
      DOUBLE PRECISION DEV(6),ONE(6),POISS,VOL,E,DE,G,BULK,EQ,P,DP,SY,H,
     1 R,BOTTOM,TOP,BETA,SHARE,UNIT
      PARAMETER (POISS=$poisson)
      DATA ONE /1D0,1D0,1D0,0D0,0D0,0D0/
      IF (NDI.NE.3 .OR. NSTATV.LT.NTENS+1) THEN
        WRITE (6,*) 'This UMAT needs *DEPVAR 7, and no plane stress.'
        STOP 1
      END IF

C     The trial elastic strain: volume, and deviator as a tensor.
      VOL=0
      DO I=1,NTENS
        DEV(I)=(STRAN(I)+DSTRAN(I)-STATEV(I+1))/(2-ONE(I))
        VOL=VOL+ONE(I)*DEV(I)
      END DO
      EQ=0
      DO I=1,NTENS
        DEV(I)=DEV(I)-ONE(I)*VOL/3
        EQ=EQ+(2-ONE(I))*DEV(I)**2
      END DO
      EQ=SQRT(2*EQ/3+1D-30)
      CALL FEMLE(MAX(-VOL,0D0),E,DE)
      IF (VOL.GE.0) DE=0
      G=E/(2*(1+POISS))
      BULK=E/(3*(1-2*POISS))

C     Radial return, by Newton's method within a bracket.
      P=STATEV(1)
      DP=0
      SHARE=1
      CALL FEMLSY(P,SY,H)
      IF (3*G*EQ.GT.SY*(1+1D-9)) THEN
        BOTTOM=0
        TOP=EQ
        DO K=1,100
          R=3*G*(EQ-DP)-SY
          IF (ABS(R).LE.1D-13*3*G*EQ) EXIT
          IF (R.GT.0) BOTTOM=DP
          IF (R.LT.0) TOP=DP
          DP=DP+R/(3*G+H)
          IF (DP.LT.BOTTOM .OR. DP.GT.TOP) DP=(BOTTOM+TOP)/2
          CALL FEMLSY(P+DP,SY,H)
        END DO
        IF (K.GT.100) THEN
          PNEWDT=0.25D0
          RETURN
        END IF
        SHARE=H/(3*G+H)
      END IF
      BETA=1-DP/EQ

      STATEV(1)=P+DP
      SSE=BULK*VOL**2/2+1.5D0*G*(BETA*EQ)**2
      SPD=SPD+SY*DP
      DO I=1,NTENS
        STRESS(I)=2*G*BETA*DEV(I)+BULK*VOL*ONE(I)
        STATEV(I+1)=STATEV(I+1)+(2-ONE(I))*(1-BETA)*DEV(I)
C       The last term is that of E(kappa): it is not symmetric.
        DO J=1,NTENS
          UNIT=0
          IF (I.EQ.J) UNIT=(1+ONE(I))/2
          DDSDDE(I,J)=BULK*ONE(I)*ONE(J)
     1      +2*G*BETA*(UNIT-ONE(I)*ONE(J)/3)
     2      +4*G*(SHARE-BETA)*DEV(I)*DEV(J)/(3*EQ**2)
     3      -(2*G*BETA*SHARE*DEV(I)+BULK*VOL*ONE(I))*DE/E*ONE(J)
        END DO
      END DO
      END
